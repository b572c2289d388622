package org.probsparql.algebra;

import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.Table;
import org.apache.jena.sparql.algebra.TableFactory;
import org.apache.jena.sparql.algebra.op.OpBGP;
import org.apache.jena.sparql.algebra.op.OpExtend;
import org.apache.jena.sparql.algebra.op.OpFilter;
import org.apache.jena.sparql.algebra.op.OpGraph;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpLateral;
import org.apache.jena.sparql.algebra.op.OpOrder;
import org.apache.jena.sparql.algebra.op.OpPath;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.algebra.op.OpTable;
import org.apache.jena.sparql.algebra.op.OpUnion;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingBuilder;
import org.apache.jena.sparql.engine.binding.BindingFactory;
import org.apache.jena.sparql.expr.E_Function;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction;
import org.apache.jena.sparql.expr.ExprFunctionOp;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.aggregate.AggCustom;
import org.apache.jena.sparql.graph.NodeTransformLib;
import org.apache.jena.sparql.util.NodeFactoryExtra;
import org.probsparql.Vocabulary;
import org.probsparql.bridge.Bridge;

/**
 * Shares a pattern with an endpoint that knows nothing of distributions. It answers the largest
 * parts that are plain SPARQL, and their rows take their place in the pattern, which then runs here.
 */
public final class Splitting {
    private static final Var PART = Var.alloc(".part"), GRAPH = Var.alloc(".graph");

    public interface Source {
        List<Binding> select(Op pattern) throws IOException;
    }

    /** The graph of a pattern: as the endpoint is asked for it, and the one whose rows are wanted. */
    private record Place(Node asked, Node wanted) {
        static final Place DEFAULT = new Place(null, Node.ANY);
    }

    private final Bridge bridge;
    /** The rows of each part, by the value of GRAPH, or under ANY if they have none. */
    private final Map<Op, Map<Node, List<Binding>>> parts = new LinkedHashMap<>();
    private final Set<Node> graphs = new LinkedHashSet<>();
    private boolean isFetched;

    public Splitting(Bridge bridge) {
        this.bridge = bridge;
    }

    /** Whether any endpoint would do: the pattern has no prob: function, and no distribution written in it. */
    public boolean isPlain(Op op) {
        return !Ops.contains(op, part -> !Ops.expressions(part).stream().allMatch(this::isPlain) || switch (part) {
            case OpBGP triples -> triples.getPattern().getList().stream()
                    .anyMatch(triple -> bridge.isDistribution(triple.getObject()));
            case OpPath path -> bridge.isDistribution(path.getTriplePath().getSubject())
                    || bridge.isDistribution(path.getTriplePath().getObject());
            case OpTable table -> Iter.anyMatch(table.getTable().rows(),
                    row -> Iter.anyMatch(row.vars(), var -> bridge.isDistribution(row.get(var))));
            case OpGroup group -> group.getAggregators().stream().anyMatch(
                    each -> each.getAggregator() instanceof AggCustom custom && custom.getIRI().startsWith(Vocabulary.PROB));
            case OpService nested -> !isPlain(nested.getSubOp());
            default -> false;
        });
    }

    private boolean isPlain(Expr expr) {
        return switch (expr) {
            case NodeValue constant -> !bridge.isDistribution(constant);
            case ExprFunctionOp exists -> isPlain(exists.getGraphPattern());
            case E_Function call when call.getFunctionIRI().startsWith(Vocabulary.PROB) -> false;
            case ExprFunction function -> function.getArgs().stream().allMatch(this::isPlain);
            default -> true;
        };
    }

    /** The pattern with tables in place of all that reads data. A first pass only finds the parts. */
    public Op localise(Op pattern, Source endpoint) throws IOException {
        split(pattern, Place.DEFAULT, false);
        if (!parts.isEmpty())
            fetch(endpoint);
        isFetched = true;
        return split(pattern, Place.DEFAULT, false);
    }

    /** In one request, since a blank node's label holds only within one answer. */
    private void fetch(Source endpoint) throws IOException {
        List<Op> asked = List.copyOf(parts.keySet());
        Op all = asked.size() == 1 ? asked.getFirst() : union(IntStream.range(0, asked.size())
                .mapToObj(i -> OpExtend.create(asked.get(i), PART, NodeValue.makeInteger(i)))
                .toList());
        List<Map<Node, List<Binding>>> answers = List.copyOf(parts.values());
        for (Binding row : endpoint.select(all)) {
            int part = asked.size() == 1 ? 0 : row.contains(PART) ? NodeFactoryExtra.nodeToInt(row.get(PART)) : -1;
            if (part < 0 || part >= asked.size())
                throw new IOException("its answer does not fit the query");
            Node graph = row.contains(GRAPH) ? row.get(GRAPH) : Node.ANY;
            answers.get(part).computeIfAbsent(graph, key -> new ArrayList<>()).add(row);
            graphs.add(graph);
        }
        graphs.remove(Node.ANY);
    }

    /** A pattern that {@code seesRow}, under EXISTS or LATERAL, has expressions that can only run here. */
    private Op split(Op op, Place place, boolean seesRow) {
        if (op instanceof OpTable || op instanceof OpService)
            return op;
        if (op instanceof OpBGP || op instanceof OpPath)
            return byValue(op, place);
        // An order is lost in the union of the parts, and a slice further up may need it.
        if (!seesRow && isPlain(op) && !(op instanceof OpOrder))
            return table(List.copyOf(OpVars.visibleVars(op)), rows(op, place));
        if (op instanceof OpGraph graph)
            return inGraph(graph, seesRow);
        if (op instanceof OpLateral lateral)
            return lateral.copy(split(lateral.getLeft(), place, seesRow), split(lateral.getRight(), place, true));
        if (op instanceof OpFilter filter && !seesRow && isPlain(filter.getSubOp())) {
            Map<Boolean, List<Expr>> conditions = Ops.expressions(filter).stream().collect(Collectors.partitioningBy(this::isPlain));
            if (!conditions.get(false).isEmpty())
                op = Ops.filter(conditions.get(false), Ops.filter(conditions.get(true), filter.getSubOp()));
        }
        return Ops.mapPatterns(Ops.mapChildren(op, child -> split(child, place, seesRow)), pattern -> split(pattern, place, true));
    }

    private Op inGraph(OpGraph op, boolean seesRow) {
        if (!(op.getNode() instanceof Var name))
            return split(op.getSubOp(), new Place(op.getNode(), Node.ANY), seesRow);
        if (!isFetched) {
            parts.putIfAbsent(new OpGraph(GRAPH, OpTable.unit()), new HashMap<>());
            return split(op.getSubOp(), new Place(GRAPH, Node.ANY), seesRow);
        }
        return graphs.isEmpty() ? OpTable.empty() : union(graphs.stream()
                .map(graph -> OpJoin.create(
                        split(op.getSubOp(), new Place(GRAPH, graph), seesRow),
                        table(List.of(name), List.of(BindingFactory.binding(name, graph)))))
                .toList());
    }

    /** The endpoint matches by term, so it gets a variable for each distribution, and the match is made here. */
    private Op byValue(Op op, Place place) {
        Map<Var, Node> wanted = new HashMap<>();
        Op general = NodeTransformLib.transform(node -> {
            if (!bridge.isDistribution(node))
                return node;
            Var stand = Var.alloc(".value" + wanted.size());
            wanted.put(stand, node);
            return stand;
        }, op);
        bridge.classes().prepare(rows(general, place).stream().flatMap(row -> wanted.keySet().stream().map(row::get)));
        List<Binding> rows = rows(general, place).stream().filter(row -> wanted.entrySet().stream()
                .allMatch(each -> row.contains(each.getKey()) && bridge.classes().agree(each.getValue(), row.get(each.getKey()))))
                .toList();
        if (rows.isEmpty() && !wanted.isEmpty() && op instanceof OpPath path && Paths.mayBeEmpty(path.getTriplePath().getPath()))
            rows = noSteps(path.getTriplePath().getSubject(), path.getTriplePath().getObject());
        return table(List.copyOf(OpVars.visibleVars(op)), rows);
    }

    /** A path of no steps matches a constant that is not in the graph, which the variable in its place does not. */
    private List<Binding> noSteps(Node from, Node to) {
        if (from instanceof Var var)
            return List.of(BindingFactory.binding(var, to));
        if (to instanceof Var var)
            return List.of(BindingFactory.binding(var, from));
        return bridge.classes().agree(from, to) ? List.of(BindingFactory.empty()) : List.of();
    }

    private List<Binding> rows(Op op, Place place) {
        Op asked = place.asked == null ? op : new OpGraph(place.asked, op);
        return (isFetched ? parts.get(asked) : parts.computeIfAbsent(asked, key -> new HashMap<>())).getOrDefault(place.wanted, List.of());
    }

    private static Op table(List<Var> columns, List<Binding> rows) {
        Table table = TableFactory.create(new ArrayList<>(columns));
        for (Binding row : rows) {
            BindingBuilder projected = Binding.builder();
            columns.stream().filter(row::contains).forEach(var -> projected.add(var, row.get(var)));
            table.addBinding(projected.build());
        }
        return OpTable.create(table);
    }

    /** A balanced tree, since the list may be long. */
    private static Op union(List<Op> branches) {
        int half = branches.size() / 2;
        return half == 0 ? branches.getFirst()
                : OpUnion.create(union(branches.subList(0, half)), union(branches.subList(half, branches.size())));
    }
}
