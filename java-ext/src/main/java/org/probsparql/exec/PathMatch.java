package org.probsparql.exec;

import java.util.Iterator;
import java.util.Optional;
import org.apache.jena.atlas.iterator.Iter;
import org.apache.jena.graph.Graph;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.graph.Triple;
import org.apache.jena.sparql.core.Substitute;
import org.apache.jena.sparql.core.TriplePath;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.ExecutionContext;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingFactory;
import org.apache.jena.sparql.engine.main.solver.SolverRX3;
import org.apache.jena.sparql.graph.GraphWrapper;
import org.apache.jena.sparql.path.P_Alt;
import org.apache.jena.sparql.path.P_Inverse;
import org.apache.jena.sparql.path.P_Link;
import org.apache.jena.sparql.path.P_OneOrMore1;
import org.apache.jena.sparql.path.P_Seq;
import org.apache.jena.sparql.path.Path;
import org.apache.jena.sparql.path.eval.PathEval;
import org.apache.jena.sparql.pfunction.PropertyFunctionRegistry;
import org.apache.jena.sparql.util.graph.GraphUtils;
import org.apache.jena.util.iterator.ExtendedIterator;
import org.apache.jena.util.iterator.WrappedIterator;
import org.probsparql.algebra.Paths;
import org.probsparql.bridge.Bridge;

/**
 * A path pattern, on one input row. Jena walks the path, and this matches its ends: a variable stands only
 * for a node of the graph, whatever the row holds, and distributions agree by value, also halfway along.
 */
final class PathMatch {
    private final TriplePath pattern;
    private final Spellings spellings;
    private final ExecutionContext context;
    private final Graph graph;
    private final Bridge bridge;

    PathMatch(TriplePath pattern, Spellings spellings, ExecutionContext context) {
        this.pattern = pattern;
        this.spellings = spellings;
        this.context = context;
        this.graph = context.getActiveGraph();
        this.bridge = Bridge.of(context);
    }

    Iterator<Binding> apply(Binding row) {
        Node subject = Substitute.substitute(pattern.getSubject(), row), object = Substitute.substitute(pattern.getObject(), row);
        boolean isForward = !bridge.isDistribution(pattern.getObject()) && (subject.isConcrete() || !object.isConcrete());
        Node from = isForward ? subject : object, to = isForward ? object : subject;
        Path path = isForward ? pattern.getPath() : new P_Inverse(pattern.getPath());
        if ((isForward ? pattern.getSubject() : pattern.getObject()).isConcrete())
            return ends(row, walk(from, path, null), to);
        if (from.isConcrete())
            return Iter.flatMap(stored(from, path), start -> ends(row, walkFromTerm(start, path), to));
        return Iter.flatMap(starts(path, true).orElseGet(() -> GraphUtils.allNodes(graph)), start -> {
            Binding begun = bind(row, from, start);
            return begun == null ? Iter.nullIterator() : ends(begun, walkFromTerm(start, path), Substitute.substitute(to, begun));
        });
    }

    private Iterator<Binding> ends(Binding row, Iterator<Node> reached, Node end) {
        return Iter.iter(reached).map(node -> bind(row, end, node)).removeNulls();
    }

    /** The row with an end of the pattern matched to a node, or null. */
    private Binding bind(Binding row, Node end, Node node) {
        if (end.isConcrete())
            return bridge.classes().agree(end, node) ? row : null;
        if (end instanceof Var var)
            return BindingFactory.binding(row, var, node);
        return node.isTripleTerm() ? SolverRX3.matchTriple(row, node.getTriple(), end.getTriple()) : null;
    }

    /** The nodes of the graph that a bound variable stands for. A path of no steps would match any other too. */
    private Iterator<Node> stored(Node term, Path path) {
        if (bridge.isDistribution(term))
            return Iter.filter(spellings.of(term, Node.ANY, Node.ANY, context.getDataset()).iterator(), this::isInGraph);
        boolean endsAtConstant = pattern.getSubject().isConcrete() || pattern.getObject().isConcrete();
        return endsAtConstant || !Paths.mayBeEmpty(path) || isInGraph(term) ? Iter.singletonIterator(term) : Iter.nullIterator();
    }

    private boolean isInGraph(Node node) {
        return graph.contains(node, Node.ANY, Node.ANY) || graph.contains(Node.ANY, Node.ANY, node);
    }

    /** At least the nodes at which the path can start, each once, if its first step tells. */
    private Optional<Iterator<Node>> starts(Path path, boolean isForward) {
        return switch (path) {
            case P_Link link when !PropertyFunctionRegistry.chooseRegistry(context.getContext()).isRegistered(link.getNode().getURI()) ->
                Optional.of(Iter.iter(graph.find(Node.ANY, link.getNode(), Node.ANY))
                        .map(isForward ? Triple::getSubject : Triple::getObject).distinct());
            case P_Inverse inverse -> starts(inverse.getSubPath(), !isForward);
            case P_OneOrMore1 closure -> starts(closure.getSubPath(), isForward);
            case P_Seq sequence -> starts(isForward ? sequence.getLeft() : sequence.getRight(), isForward);
            case P_Alt either -> starts(either.getLeft(), isForward)
                    .flatMap(left -> starts(either.getRight(), isForward).map(right -> Iter.distinct(Iter.concat(left, right))));
            default -> Optional.empty();
        };
    }

    /** Each spelling is a start of its own, so the first step goes by term. A copy tells it from a later return. */
    private Iterator<Node> walkFromTerm(Node start, Path path) {
        Node copy = bridge.isDistribution(start) ? NodeFactory.createLiteralDT(start.getLiteralLexicalForm(), start.getLiteralDatatype()) : start;
        return walk(copy, path, copy);
    }

    private Iterator<Node> walk(Node start, Path path, Node byTerm) {
        return PathEval.eval(new GraphWrapper(graph) {
            @Override
            public ExtendedIterator<Triple> find(Node subject, Node predicate, Node object) {
                bridge.cancellation().check();
                if (object == byTerm || !bridge.isDistribution(object))
                    return graph.find(subject, predicate, object);
                Iterator<Node> equal = spellings.of(object, subject, predicate, context.getDataset()).iterator();
                return WrappedIterator.create(Iter.flatMap(equal, spelling -> graph.find(subject, predicate, spelling)));
            }
        }, start, path, context.getContext());
    }
}
