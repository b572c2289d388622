package org.probsparql.exec;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.IntStream;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.binding.Binding;
import org.probsparql.algebra.Closeness;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.JoinIndex;
import org.probsparql.bridge.Value;
import org.probsparql.expr.Arguments;
import org.probsparql.units.JoinWatch;

/**
 * Pairs the rows of one bucket whose distributions are close. Rows that share a bucket and a
 * literal cross the bridge as one.
 */
final class DivergencePairing implements Pairing {
    private record Member(int bucket, Value distribution) {}

    private record Reject(Value operand, Binding row) {}

    private final Buckets buckets;
    private final Closeness test;
    private final List<JoinWatch> watches;
    private final ExecutionContext context;
    private final Bridge bridge;
    private final List<List<Binding>> rightRows;
    private final JoinIndex index;

    /** Bad operands on the right, which count as errors only once a left row reaches their bucket. */
    private final Map<Integer, List<Reject>> rejects = new HashMap<>();

    DivergencePairing(Buckets buckets, Closeness test, List<JoinWatch> watches, ExecutionContext context) {
        this.buckets = buckets;
        this.test = test;
        this.watches = watches;
        this.context = context;
        this.bridge = Bridge.of(context);
        List<Binding> rows = IntStream.range(0, buckets.size()).mapToObj(buckets::get).flatMap(List::stream).toList();
        Iterator<Value> operands = Arrays.asList(Arguments.of(test.right(), rows, context)).iterator();
        Map<Member, List<Binding>> members = new LinkedHashMap<>();
        for (int bucket = 0; bucket < buckets.size(); bucket++) {
            for (JoinWatch watch : watches)
                watch.addRight(bucket, buckets.get(bucket));
            for (Binding row : buckets.get(bucket)) {
                Value operand = operands.next();
                if (operand instanceof Value.Parsed)
                    members.computeIfAbsent(new Member(bucket, operand), member -> new ArrayList<>(1)).add(row);
                else
                    rejects.computeIfAbsent(bucket, number -> new ArrayList<>()).add(new Reject(operand, row));
            }
        }
        this.rightRows = List.copyOf(members.values());
        this.index = bridge.index(columns(members.keySet()), test.eps(), test.alpha(), test.candidatesOnly());
    }

    @Override
    public Iterator<Pair> pairs(List<Binding> left) {
        int[] found = buckets.find(left);
        watches.forEach(watch -> watch.meet(left, found));
        int[] places = IntStream.range(0, found.length).filter(row -> found[row] >= 0).toArray();
        Value[] operands = Arguments.of(test.left(), IntStream.of(places).mapToObj(left::get).toList(), context);
        Map<Member, List<Integer>> members = new LinkedHashMap<>();
        for (int i = 0; i < places.length; i++) {
            int bucket = found[places[i]];
            if (operands[i] instanceof Value.Parsed) {
                members.computeIfAbsent(new Member(bucket, operands[i]), member -> new ArrayList<>(1)).add(places[i]);
                Objects.requireNonNullElse(rejects.remove(bucket), List.<Reject>of()).forEach(this::warn);
            } else {
                warn(new Reject(operands[i], left.get(places[i])));
            }
        }
        if (members.isEmpty())
            return Iter.nullIterator();
        List<List<Integer>> leftRows = List.copyOf(members.values());
        Iterator<int[]> chunks = index.matches(columns(members.keySet()), test.function());
        return Iter.flatMap(chunks, chunk -> Iter.flatMap(
                IntStream.range(0, chunk.length / 2).iterator(),
                match -> product(leftRows.get(chunk[2 * match]), rightRows.get(chunk[2 * match + 1]))));
    }

    private static Iterator<Pair> product(List<Integer> lefts, List<Binding> rights) {
        return Iter.flatMap(lefts.iterator(), left -> Iter.map(rights.iterator(), right -> new Pair(left, right)));
    }

    private void warn(Reject reject) {
        if (reject.operand() == null)
            return;
        String reason = reject.operand() instanceof Value.Undefined undefined
                ? undefined.label()
                : "an operand is a plain value, not a distribution";
        bridge.warn(test.function(), reason, 1, reject.row());
    }

    private static List<Value[]> columns(Set<Member> members) {
        return List.of(
                members.stream().map(Member::distribution).toArray(Value[]::new),
                members.stream().map(member -> new Value.Whole(member.bucket())).toArray(Value[]::new));
    }
}
