package org.probsparql.units;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.Triple;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.op.OpBGP;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpGraph;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpPath;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprAggregator;
import org.apache.jena.sparql.path.P_Path0;
import org.apache.jena.sparql.path.P_Path1;
import org.apache.jena.sparql.path.P_Path2;
import org.apache.jena.sparql.path.Path;
import org.probsparql.algebra.Ops;

/** Where the text of a query says that each variable may get a unit from. */
final class Sources {
    /**
     * A pattern that ends in uq:hasDistribution. {@code start} is the random variable, unless the pattern is a path
     * that does not come apart into triples. {@code graph} is null outside GRAPH.
     */
    record Pattern(Node start, boolean isPath, Node graph) {}

    static final class Source {
        final List<Pattern> patterns = new ArrayList<>();
        final List<Expr> assignments = new ArrayList<>();
        /** Hidden variables with a {@link Tag}. Of those that a row binds, the last was set nearest to it. */
        final List<Var> tags = new ArrayList<>();
    }

    private static final Source NONE = new Source();

    private final Map<Var, Source> sources = new HashMap<>();
    /** From the object of each uq:representedBy to its subjects. */
    private final Map<Node, List<Node>> measurements = new HashMap<>();
    private final Set<Var> withUnit = new HashSet<>();
    private boolean converts;

    /** Formulas take some BINDs out of the algebra, and paths come apart later, so each is read in its own form. */
    Sources(Op written, Op resolved) {
        readPatterns(resolved, null);
        readAssignments(written);
        int known;
        do {
            known = withUnit.size();
            sources.forEach((var, source) -> {
                if (!source.patterns.isEmpty() || source.assignments.stream().anyMatch(this::mayHaveUnit))
                    withUnit.add(var);
            });
        } while (withUnit.size() > known);
    }

    Source of(Var var) {
        return sources.getOrDefault(var, NONE);
    }

    List<Node> measurementsOf(Node variable) {
        return measurements.getOrDefault(variable, List.of());
    }

    /** Whether the query may bring in a unit that the data lacks. */
    boolean converts() {
        return converts;
    }

    boolean hasAny() {
        return converts || !withUnit.isEmpty();
    }

    boolean mayHaveUnit(Var var) {
        return withUnit.contains(var);
    }

    boolean mayHaveUnit(Expr expr) {
        return expr.isVariable()
                ? withUnit.contains(expr.asVar())
                : Operators.isConversion(expr) || Operators.passedOn(expr).stream().anyMatch(this::mayHaveUnit);
    }

    /** The variables that the units of these expressions may come from, directly or through assignments. */
    Set<Var> behind(Stream<Expr> expressions) {
        Set<Var> vars = new HashSet<>();
        for (Deque<Expr> waiting = new ArrayDeque<>(expressions.toList()); !waiting.isEmpty();) {
            Expr expr = waiting.remove();
            if (!expr.isVariable())
                waiting.addAll(Operators.passedOn(expr));
            else if (withUnit.contains(expr.asVar()) && vars.add(expr.asVar()))
                waiting.addAll(of(expr.asVar()).assignments);
        }
        return vars;
    }

    private Source add(Var var) {
        return sources.computeIfAbsent(var, key -> new Source());
    }

    private void readPatterns(Op op, Node graph) {
        if (op instanceof OpBGP bgp)
            bgp.getPattern().forEach(triple -> read(triple, graph));
        if (op instanceof OpPath path && path.getTriplePath().getObject() instanceof Var var && mayEndInDistribution(path.getTriplePath().getPath()))
            add(var).patterns.add(new Pattern(path.getTriplePath().getSubject(), true, graph));
        parts(op).forEach(part -> readPatterns(part, op instanceof OpGraph named ? named.getNode() : graph));
    }

    private void read(Triple triple, Node graph) {
        if (triple.getPredicate().equals(Ledger.HAS_DISTRIBUTION) && triple.getObject() instanceof Var var)
            add(var).patterns.add(new Pattern(triple.getSubject(), false, graph));
        if (triple.getPredicate().equals(Ledger.REPRESENTED_BY) && !measurementsOf(triple.getObject()).contains(triple.getSubject()))
            measurements.computeIfAbsent(triple.getObject(), key -> new ArrayList<>()).add(triple.getSubject());
    }

    private static boolean mayEndInDistribution(Path path) {
        return switch (path) {
            case P_Path0 link -> link.getNode().equals(Ledger.HAS_DISTRIBUTION);
            case P_Path1 unary -> mayEndInDistribution(unary.getSubPath());
            case P_Path2 binary -> mayEndInDistribution(binary.getLeft()) || mayEndInDistribution(binary.getRight());
            default -> false;
        };
    }

    private void readAssignments(Op op) {
        parts(op).forEach(this::readAssignments);
        converts |= Ops.expressions(op).stream().flatMap(Operators::within).anyMatch(Operators::isConversion);
        if (op instanceof OpExtendAssign extend)
            extend.getVarExprList().forEachExpr((var, expr) -> add(var).assignments.add(expr));
        if (op instanceof OpGroup group) {
            group.getGroupVars().getExprs().forEach((var, expr) -> add(var).assignments.add(expr));
            for (ExprAggregator aggregate : group.getAggregators())
                Operators.gathered(aggregate).ifPresent(add(aggregate.getVar()).assignments::add);
        }
    }

    /** An operator's operands, and the patterns of its EXISTS. */
    static Stream<Op> parts(Op op) {
        return Stream.concat(Ops.children(op).stream(), Ops.expressions(op).stream().flatMap(Ops::patterns));
    }
}
