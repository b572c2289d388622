package org.probsparql.exec;

import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.core.DatasetGraph;
import org.probsparql.bridge.Bridge;

/** Finds the stored literals that equal a distribution. It is valid while the data stands still. */
final class Spellings {
    /** So many subjects are looked at one by one before their whole predicate is indexed. */
    private static final int SINGLE_LOOKUPS = 64;

    private final Bridge bridge;
    private final Map<Node, Map<Object, List<Node>>> byPredicate = new HashMap<>();
    private int lookups;

    Spellings(Bridge bridge) {
        this.bridge = bridge;
    }

    /** At least the objects of this subject and predicate, in any graph, that equal the literal. */
    List<Node> of(Node literal, Node subject, Node predicate, DatasetGraph dataset) {
        Node wanted = predicate.isConcrete() ? predicate : Node.ANY;
        Map<Object, List<Node>> index = subject.isConcrete() && lookups++ < SINGLE_LOOKUPS
                ? index(dataset, subject, wanted)
                : byPredicate.computeIfAbsent(wanted, key -> index(dataset, Node.ANY, wanted));
        return index.getOrDefault(bridge.classes().key(literal), List.of(literal));
    }

    private Map<Object, List<Node>> index(DatasetGraph dataset, Node subject, Node predicate) {
        Set<Node> literals = new LinkedHashSet<>();
        dataset.find(Node.ANY, subject, predicate, Node.ANY).forEachRemaining(quad -> {
            bridge.cancellation().check();
            if (bridge.isDistribution(quad.getObject()))
                literals.add(quad.getObject());
        });
        bridge.classes().prepare(literals.stream());
        return literals.stream().collect(Collectors.groupingBy(bridge.classes()::key));
    }
}
