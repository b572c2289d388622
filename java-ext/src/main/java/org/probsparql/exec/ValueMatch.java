package org.probsparql.exec;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.function.BiFunction;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.Triple;
import org.apache.jena.sparql.core.Substitute;
import org.apache.jena.sparql.core.TriplePath;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.QueryIterator;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.iterator.QueryIterPlainWrapper;
import org.apache.jena.sparql.engine.iterator.QueryIterSingleton;
import org.probsparql.bridge.Bridge;

/**
 * One triple or path pattern, in which a distribution matches by value. The store's indexes match by
 * term, so the pattern runs once for each spelling that is stored. Other rows go straight through.
 */
record ValueMatch(TriplePath pattern, BiFunction<TriplePath, QueryIterator, QueryIterator> byTerm,
        Spellings spellings, ExecutionContext context) {

    Iterator<Binding> apply(List<Binding> rows) {
        Bridge bridge = Bridge.of(context);
        Map<Boolean, List<Binding>> split = rows.stream()
                .collect(Collectors.partitioningBy(row -> ends(row).anyMatch(bridge::isDistribution)));
        bridge.classes().prepare(split.get(true).stream().flatMap(this::ends));
        Iterator<Binding> plain = byTerm.apply(pattern, QueryIterPlainWrapper.create(split.get(false).iterator(), context));
        return Iter.concat(plain, Iter.flatMap(split.get(true).iterator(), this::matchEachSpelling));
    }

    private Stream<Node> ends(Binding row) {
        return Stream.of(pattern.getSubject(), pattern.getObject()).map(end -> Var.lookup(row, end));
    }

    private Iterator<Binding> matchEachSpelling(Binding row) {
        TriplePath bound = Substitute.substitute(pattern, row);
        List<TriplePath> respelt = new ArrayList<>();
        if (bound.isTriple()) {
            for (Node object : spell(bound.getObject(), bound.getSubject(), bound.getPredicate()))
                respelt.add(new TriplePath(Triple.create(bound.getSubject(), bound.getPredicate(), object)));
        } else {
            for (Node subject : spell(bound.getSubject(), Node.ANY, Node.ANY))
                for (Node object : spell(bound.getObject(), Node.ANY, Node.ANY))
                    respelt.add(new TriplePath(subject, bound.getPath(), object));
        }
        return Iter.flatMap(respelt.iterator(), each -> byTerm.apply(each, QueryIterSingleton.create(row, context)));
    }

    private List<Node> spell(Node term, Node subject, Node predicate) {
        return Bridge.of(context).isDistribution(term)
                ? spellings.of(term, subject, predicate, context.getDataset())
                : List.of(term);
    }
}
