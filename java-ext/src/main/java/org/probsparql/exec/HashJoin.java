package org.probsparql.exec;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.QueryIterator;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.probsparql.bridge.Bridge;
import org.probsparql.expr.Columns;

/**
 * A join or left join in which distributions agree by value and conditions run in batches.
 * It reads the whole right side when the first left rows arrive, and streams the left.
 */
final class HashJoin {
    enum Kind { INNER, LEFT }

    private record Match(int left, Binding row) {}

    private final Kind kind;
    private final Supplier<QueryIterator> rightSide;
    private final Function<Buckets, Pairing> pairing;
    private final List<Expr> conditions;
    private final ExecutionContext context;
    private final int batchLimit;
    private final Bridge bridge;

    private List<Binding> right;
    private List<Var> alwaysBound;

    /** One for each set of shared variables that left rows bind. There is seldom a second. */
    private final Map<List<Var>, Pairing> pairings = new HashMap<>();

    HashJoin(Kind kind, Supplier<QueryIterator> rightSide, Function<Buckets, Pairing> pairing,
            List<Expr> conditions, ExecutionContext context, int batchLimit) {
        this.kind = kind;
        this.rightSide = rightSide;
        this.pairing = pairing;
        this.conditions = conditions;
        this.context = context;
        this.batchLimit = batchLimit;
        this.bridge = Bridge.of(context);
    }

    Iterator<Binding> apply(List<Binding> left) {
        if (right == null)
            readRight();
        Map<List<Var>, List<Binding>> byKeys = new LinkedHashMap<>();
        for (Binding row : left)
            byKeys.computeIfAbsent(alwaysBound.stream().filter(row::contains).toList(), keys -> new ArrayList<>()).add(row);
        return Iter.flatMap(byKeys.entrySet().iterator(), entry -> join(entry.getValue(), entry.getKey()));
    }

    private void readRight() {
        QueryIterator rows = rightSide.get();
        try {
            right = Iter.toList(rows);
        } finally {
            rows.close();
        }
        alwaysBound = new ArrayList<>(right.isEmpty() ? Set.of() : right.getFirst().varsMentioned());
        right.forEach(row -> alwaysBound.removeIf(var -> !row.contains(var)));
    }

    private Iterator<Binding> join(List<Binding> left, List<Var> keys) {
        Pairing candidates = pairings.computeIfAbsent(keys, key -> pairing.apply(new Buckets(right, key, bridge.classes())));
        BitSet matched = new BitSet();
        Iterator<Binding> matches = new Batches<Pairing.Pair, Binding>(candidates.pairs(left), batchLimit, pairs -> {
            bridge.cancellation().check();
            List<Match> kept = Columns.filter(conditions, merge(left, pairs), Match::row, context);
            kept.forEach(match -> matched.set(match.left()));
            return Iter.map(kept.iterator(), Match::row);
        });
        return kind == Kind.INNER ? matches : Unmatched.after(matches, left, matched);
    }

    private List<Match> merge(List<Binding> left, List<Pairing.Pair> pairs) {
        List<Match> merged = new ArrayList<>(pairs.size());
        for (Pairing.Pair pair : pairs) {
            Binding row = bridge.classes().merge(left.get(pair.left()), pair.right());
            if (row != null)
                merged.add(new Match(pair.left(), row));
        }
        return merged;
    }
}
