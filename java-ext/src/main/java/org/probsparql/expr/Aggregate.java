package org.probsparql.expr;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprLib;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.aggregate.Accumulator;
import org.apache.jena.sparql.expr.aggregate.AggregateRegistry;
import org.apache.jena.sparql.function.FunctionEnv;
import org.apache.jena.sparql.util.Symbol;
import org.probsparql.Vocabulary;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.Value;

/**
 * Gathers a group's arguments for a prob: aggregate. As with SUM, one error leaves it unbound. Jena
 * fills every group before it asks for a value, so many groups cross the bridge at once.
 */
public final class Aggregate implements Accumulator {
    private static final int BATCH_ROWS = 4096;
    private static final Symbol WAITING = Symbol.create(Vocabulary.PROB + "waitingGroups");

    private final String name;
    private final ExprList operands;
    private final Set<List<Node>> seen;
    private final List<Binding> rows = new ArrayList<>();
    private FunctionEnv env;
    private NodeValue value;

    /** Jena's parser asks a global registry whether a function is an aggregate. */
    public static synchronized void register(String name) {
        AggregateRegistry.register(Vocabulary.PROB + name,
                (aggregator, distinct) -> new Aggregate(name, aggregator.getExprList(), distinct));
    }

    private Aggregate(String name, ExprList operands, boolean distinct) {
        this.name = name;
        this.operands = operands;
        this.seen = distinct ? new HashSet<>() : null;
    }

    @Override
    public void accumulate(Binding row, FunctionEnv env) {
        this.env = env;
        if (rows.isEmpty())
            waiting().add(this);
        if (seen == null || seen.add(terms(row)))
            rows.add(row);
    }

    private List<Node> terms(Binding row) {
        return operands.getList().stream()
                .map(operand -> ExprLib.evalOrNull(operand, row, env))
                .map(result -> result == null ? null : result.asNode())
                .toList();
    }

    /** The groups of this aggregate that have no value yet. */
    private Queue<Aggregate> waiting() {
        Map<ExprList, Queue<Aggregate>> all = env.getContext().computeIfAbsent(WAITING, symbol -> new IdentityHashMap<>());
        return all.computeIfAbsent(operands, key -> new ArrayDeque<>());
    }

    @Override
    public NodeValue getValue() {
        while (!rows.isEmpty()) {
            Queue<Aggregate> waiting = waiting();
            List<Aggregate> groups = new ArrayList<>();
            for (int size = 0; size < BATCH_ROWS && !waiting.isEmpty(); size += groups.getLast().rows.size())
                groups.add(waiting.remove());
            evaluate(groups);
            groups.forEach(group -> group.rows.clear());
        }
        return value;
    }

    private void evaluate(List<Aggregate> groups) {
        Bridge bridge = Bridge.of(env);
        List<Binding> all = groups.stream().flatMap(group -> group.rows.stream()).toList();
        List<Value[]> columns = new ArrayList<>();
        for (Expr operand : operands)
            columns.add(Stream.of(Arguments.of(operand, all, env)).map(Aggregate::orUndefined).toArray(Value[]::new));
        List<Aggregate> sound = new ArrayList<>();
        Value[] numbers = new Value[all.size()];
        int start = 0;
        for (Aggregate group : groups) {
            int end = start + group.rows.size();
            if (IntStream.range(start, end).allMatch(row -> Arguments.areDefined(columns, row, name, all.get(row), bridge))) {
                Arrays.fill(numbers, start, end, new Value.Whole(sound.size()));
                sound.add(group);
            }
            start = end;
        }
        if (sound.isEmpty())
            return;
        columns.add(numbers);
        int[] kept = Columns.where(numbers.length, row -> numbers[row] != null);
        List<Value[]> results = bridge.aggregate(name, Arguments.select(columns, kept));
        NodeValue[] values = Call.toNodeValues(results);
        for (int i = 0; i < values.length; i++) {
            sound.get(i).value = values[i];
            bridge.notice(name, results.getLast()[i], sound.get(i).rows.getFirst());
            if (results.getFirst()[i] instanceof Value.Undefined undefined)
                bridge.warn(name, undefined.label(), 1, sound.get(i).rows.getFirst());
        }
    }

    private static Value orUndefined(Value argument) {
        return argument != null ? argument : new Value.Undefined("an argument is unbound or in error in a row of the group");
    }
}
