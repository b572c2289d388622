package org.probsparql.exec;

import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.stream.Collectors;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.Triple;
import org.apache.jena.sparql.core.Substitute;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.QueryIterator;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.iterator.QueryIterPlainWrapper;
import org.apache.jena.sparql.engine.iterator.QueryIterSingleton;
import org.probsparql.bridge.Bridge;

/**
 * One triple pattern, whose object matches by value. The store's indexes match by term, so the pattern
 * runs once for each spelling that is stored. Other rows go straight through.
 */
record ValueMatch(Triple pattern, BiFunction<Triple, QueryIterator, QueryIterator> byTerm, Spellings spellings, ExecutionContext context) {
    Iterator<Binding> apply(List<Binding> rows) {
        Bridge bridge = Bridge.of(context);
        Map<Boolean, List<Binding>> split = rows.stream().collect(Collectors.partitioningBy(row -> bridge.isDistribution(object(row))));
        bridge.classes().prepare(split.get(true).stream().map(this::object));
        Iterator<Binding> plain = byTerm.apply(pattern, QueryIterPlainWrapper.create(split.get(false).iterator(), context));
        return Iter.concat(plain, Iter.flatMap(split.get(true).iterator(), this::matchEachSpelling));
    }

    private Node object(Binding row) {
        return Var.lookup(row, pattern.getObject());
    }

    private Iterator<Binding> matchEachSpelling(Binding row) {
        Triple bound = Substitute.substitute(pattern, row);
        List<Node> equal = spellings.of(bound.getObject(), bound.getSubject(), bound.getPredicate(), context.getDataset());
        return Iter.flatMap(equal.iterator(),
                object -> byTerm.apply(Triple.create(bound.getSubject(), bound.getPredicate(), object), QueryIterSingleton.create(row, context)));
    }
}
