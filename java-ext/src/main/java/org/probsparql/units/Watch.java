package org.probsparql.units;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.engine.QueryIterator;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.iterator.QueryIterPlainWrapper;
import org.apache.jena.sparql.engine.main.QC;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprFunctionN;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.Unstable;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.bridge.Bridge;
import org.probsparql.expr.Batched;
import org.probsparql.units.Mismatches.Mismatch;

/**
 * A condition that always holds, and looks at the units of a {@link Meeting} in the rows that pass. A row whose units
 * differ is a suspect, and causes the notice if it gets through the {@link Remainder}. Being unstable, it stays in its place.
 */
public final class Watch extends ExprFunctionN implements Batched, Unstable {
    /** A try may repeat the query's work. So a mismatch gets so many, and more each time that the rows seen have doubled. */
    private static final int FIRST_TRIES = 1024, ROWS_A_TRY = 64;

    final Meeting meeting;
    final Units units;
    final Mismatches mismatches;
    private final Remainder remainder;
    private final boolean triesAll;
    private final Map<Mismatch, Long> tries = new HashMap<>();
    private final Map<Mismatch, List<Binding>> suspects = new LinkedHashMap<>();
    private long rowsSeen;

    Watch(Meeting meeting, Remainder remainder, Units units, Mismatches mismatches) {
        super("watch");
        this.meeting = meeting;
        this.remainder = remainder;
        this.triesAll = remainder.isCheap();
        this.units = units;
        this.mismatches = mismatches;
    }

    @Override
    public NodeValue[] evaluate(List<Binding> rows, FunctionEnv env) {
        if (!Bridge.of(env).isMuted()) {
            count(rows.size());
            Node[] found = new Node[meeting.operands().size()];
            rows.forEach(row -> look(row, found, env));
            trySuspects(Bridge.of(env));
        }
        NodeValue[] holds = new NodeValue[rows.size()];
        Arrays.fill(holds, NodeValue.TRUE);
        return holds;
    }

    private void look(Binding row, Node[] found, FunctionEnv env) {
        Units.Reading reading = units.new Reading(row, env);
        for (int i = 0; i < found.length; i++) {
            found[i] = reading.of(meeting.operands().get(i));
            for (int earlier = 0; earlier < i; earlier++)
                if (mismatches.fresh(meeting.operator(), found[earlier], found[i]) instanceof Mismatch mismatch && (triesAll || mayTry(mismatch)))
                    suspect(mismatch, row);
        }
    }

    void count(int rows) {
        rowsSeen += rows;
    }

    boolean mayTry(Mismatch mismatch) {
        long allowed = remainder.isEmpty() ? 1 : FIRST_TRIES + Long.highestOneBit(rowsSeen) / ROWS_A_TRY;
        return tries.getOrDefault(mismatch, 0L) < allowed;
    }

    void suspect(Mismatch mismatch, Binding row) {
        tries.merge(mismatch, 1L, Long::sum);
        suspects.computeIfAbsent(mismatch, key -> new ArrayList<>()).add(row);
    }

    void trySuspects(Bridge bridge) {
        suspects.forEach((mismatch, rows) -> {
            if ((remainder.isEmpty() ? rows.getFirst() : bridge.silently(() -> survivor(rows))) instanceof Binding example)
                mismatches.report(mismatch, example);
        });
        suspects.clear();
    }

    private Binding survivor(List<Binding> rows) {
        QueryIterator survivors = QC.execute(remainder.plan(), QueryIterPlainWrapper.create(rows.iterator(), units.root), units.root);
        try {
            return survivors.hasNext() ? survivors.next() : null;
        } finally {
            survivors.close();
        }
    }

    @Override
    protected NodeValue evalSpecial(Binding row, FunctionEnv env) {
        return evaluate(List.of(row), env)[0];
    }

    @Override
    public NodeValue eval(List<NodeValue> none) {
        throw new ExprEvalException("a watch needs a running query"); // so it is never folded
    }

    @Override
    public Expr copy(ExprList none) {
        return this;
    }
}
