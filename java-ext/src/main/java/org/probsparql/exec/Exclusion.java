package org.probsparql.exec;

import java.util.Collection;
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.op.Op2;
import org.apache.jena.sparql.algebra.op.OpMinus;
import org.apache.jena.sparql.algebra.op.OpSemiJoin;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.QueryIterator;
import org.apache.jena.sparql.engine.binding.Binding;
import org.probsparql.bridge.ValueClasses;

/** MINUS, SEMIJOIN and ANTIJOIN, which ask only whether some right row agrees with a left one. */
final class Exclusion {
    private final Op2 op;
    private final Supplier<QueryIterator> rightSide;
    private final ValueClasses classes;
    private final Set<Var> shared;

    /** The right rows, by the shared variables that they bind. There is seldom a second kind. */
    private Map<List<Var>, List<Binding>> right;
    private final Map<List<List<Var>>, Buckets> indexes = new HashMap<>();

    Exclusion(Op2 op, Supplier<QueryIterator> rightSide, ValueClasses classes) {
        this.op = op;
        this.rightSide = rightSide;
        this.classes = classes;
        this.shared = OpVars.visibleVars(op.getLeft());
        shared.retainAll(OpVars.visibleVars(op.getRight()));
    }

    Iterator<Binding> apply(List<Binding> left) {
        if (right == null)
            right = Iter.toList(rightSide.get()).stream().collect(Collectors.groupingBy(row -> boundIn(row, shared)));
        classes.prepare(shared.stream().flatMap(var -> left.stream().map(row -> row.get(var))));
        return Iter.filter(left.iterator(), row -> hasPartner(row) == op instanceof OpSemiJoin);
    }

    private boolean hasPartner(Binding row) {
        for (List<Var> bound : right.keySet()) {
            List<Var> keys = boundIn(row, bound);
            if (keys.isEmpty() && op instanceof OpMinus)
                continue;
            if (indexes.computeIfAbsent(List.of(bound, keys), kind -> new Buckets(right.get(bound), keys, classes)).has(row))
                return true;
        }
        return false;
    }

    private static List<Var> boundIn(Binding row, Collection<Var> vars) {
        return vars.stream().filter(row::contains).toList();
    }
}
