package org.probsparql.units;

import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Function;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.sparql.core.DatasetGraph;
import org.apache.jena.sparql.core.Quad;
import org.probsparql.Vocabulary;

/** What one version of a dataset says of units, in any of its graphs. The transactions that read that version share it. */
public final class Ledger {
    static final Node REPRESENTED_BY = NodeFactory.createURI(Vocabulary.UQ + "representedBy");
    static final Node HAS_DISTRIBUTION = NodeFactory.createURI(Vocabulary.UQ + "hasDistribution");
    static final List<Node> HAS_UNIT = List.of(
            NodeFactory.createURI("http://www.ontology-of-units-of-measure.org/resource/om-2/hasUnit"),
            NodeFactory.createURI("http://qudt.org/schema/qudt/hasUnit"));

    private static final long MOST_ENTRIES = Runtime.getRuntime().maxMemory() / 8192, FIRST_SURVEY = 256;

    private enum Variety { UNKNOWN, AT_MOST_ONE, SEVERAL }

    private final DatasetGraph dataset;
    private final Map<Node, List<Node>> units = new ConcurrentHashMap<>(), measurements = new ConcurrentHashMap<>();
    private final Map<List<Node>, List<Node>> interned = new ConcurrentHashMap<>();
    private final LongAdder lookups = new LongAdder();
    private volatile List<Node> predicates;
    private volatile Node graphs;
    private volatile Variety variety = Variety.UNKNOWN;
    private volatile long surveyed;

    public Ledger(DatasetGraph dataset) {
        this.dataset = dataset;
    }

    /**
     * False once it is known that there is at most one unit. A survey reads no more statements than queries have
     * looked up, or a few hundred, so a small query after a write does not pay for a large store.
     */
    boolean mayHoldSeveral() {
        long limit = Math.max(FIRST_SURVEY, lookups.sum());
        if (variety == Variety.UNKNOWN && limit >= 2 * surveyed) {
            surveyed = limit;
            Variety found = survey(limit);
            if (found != Variety.UNKNOWN)
                variety = found;
        }
        return variety != Variety.AT_MOST_ONE;
    }

    private Variety survey(long limit) {
        Iterator<Node> all = objects(Node.ANY);
        try {
            Node first = all.hasNext() ? all.next() : null;
            for (long read = 1; all.hasNext(); read++) {
                if (!all.next().equals(first))
                    return Variety.SEVERAL;
                if (read == limit)
                    return Variety.UNKNOWN;
            }
            return Variety.AT_MOST_ONE;
        } finally {
            Iter.close(all);
        }
    }

    List<Node> unitsOf(Node measurement) {
        lookups.increment();
        return recall(units, measurement, key -> interned.computeIfAbsent(Iter.toList(objects(key)), list -> list));
    }

    List<Node> measurementsOf(Node variable) {
        return recall(measurements, variable, key -> subjects(REPRESENTED_BY, key));
    }

    List<Node> subjects(Node predicate, Node object) {
        return Iter.iter(dataset.find(graphs(), Node.ANY, predicate, object)).map(Quad::getSubject).toList();
    }

    private Iterator<Node> objects(Node subject) {
        if (predicates == null)
            predicates = HAS_UNIT.stream().filter(each -> dataset.contains(graphs(), Node.ANY, each, Node.ANY)).toList();
        return Iter.flatMap(predicates.iterator(), each -> Iter.map(dataset.find(graphs(), subject, each, Node.ANY), Quad::getObject));
    }

    /** Asking for any graph costs twice as much, even if there is only the default one. */
    private Node graphs() {
        if (graphs == null) {
            Iterator<Node> names = dataset.listGraphNodes();
            graphs = names.hasNext() ? Node.ANY : Quad.defaultGraphIRI;
            Iter.close(names);
        }
        return graphs;
    }

    private static List<Node> recall(Map<Node, List<Node>> memory, Node key, Function<Node, List<Node>> find) {
        List<Node> found = memory.get(key);
        if (found == null) {
            found = find.apply(key);
            if (memory.size() < MOST_ENTRIES)
                memory.put(key, found);
        }
        return found;
    }
}
