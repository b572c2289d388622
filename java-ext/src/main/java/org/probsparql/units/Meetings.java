package org.probsparql.units;

import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.op.Op1;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpFilter;
import org.apache.jena.sparql.algebra.op.OpLeftJoin;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprList;
import org.probsparql.algebra.Ops;
import org.probsparql.bridge.Bridge;
import org.probsparql.units.Remainder.Place;

/**
 * Gives notice where distributions of different units meet in one plan. Before planning it sets {@link Tag}s, and
 * afterwards a {@link Watch} at each {@link Meeting}. Neither changes a row that the query can see.
 */
public final class Meetings {
    private final Sources sources;
    private final Bridge bridge;
    private final Mismatches mismatches;
    private final Units units;

    private Meetings(Sources sources, Ledger ledger, Bridge bridge) {
        this.sources = sources;
        this.bridge = bridge;
        this.mismatches = bridge.mismatches();
        this.units = new Units(sources, ledger, bridge, mismatches);
    }

    /** Nothing if no units can differ. See {@link Sources} for the two forms of the query. */
    public static Optional<Meetings> of(Op written, Op resolved, Ledger ledger, Bridge bridge) {
        Sources sources = new Sources(written, resolved);
        boolean mayDiffer = sources.hasAny() && Tagging.operands(resolved, sources, true).findAny().isPresent()
                && (sources.converts() || ledger.mayHoldSeveral());
        return mayDiffer ? Optional.of(new Meetings(sources, ledger, bridge)) : Optional.empty();
    }

    public Op tag(Op resolved) {
        return new Tagging(sources, units, mismatches, bridge).apply(resolved, Set.of());
    }

    public Op watch(Op plan) {
        return watch(plan, null);
    }

    /** Takes each context in which the plan runs, of which the first is that of the whole query. */
    public void runsIn(ExecutionContext context) {
        if (units.root == null)
            units.root = context;
    }

    private Op watch(Op op, Place place) {
        List<Expr> watches = new ArrayList<>();
        for (Meeting meeting : Meeting.in(Ops.expressions(op), sources)) {
            Remainder remainder = new Remainder(op, place, meeting.guards(), sources);
            if (!new Fixing(remainder.whole(), sources).inEachRow(meeting.operands()))
                watches.add(new Watch(meeting, remainder, units, mismatches));
        }
        int[] operand = {0};
        Op below = Ops.mapPatterns(Ops.mapChildren(op, child -> watch(child, new Place(op, operand[0]++, place))),
                pattern -> watch(pattern, new Place(op, -1, place)));
        if (watches.isEmpty())
            return below;
        List<Expr> conditions = new ArrayList<>(Ops.expressions(below));
        conditions.addAll((int) conditions.stream().takeWhile(each -> Meeting.in(List.of(each), sources).isEmpty()).count(), watches);
        return switch (below) {
            case OpFilter filter -> Ops.filter(conditions, filter.getSubOp());
            case OpLeftJoin join -> OpLeftJoin.createLeftJoin(join.getLeft(), join.getRight(), new ExprList(conditions));
            case OpExtendAssign extend -> Ops.filter(watches, extend); // above it, since one assignment may read another
            default -> ((Op1) below).copy(Ops.filter(watches, ((Op1) below).getSubOp()));
        };
    }
}
