package org.probsparql.units;

import java.util.Collection;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.Triple;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.op.OpBGP;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpSequence;
import org.apache.jena.sparql.algebra.op.OpUnion;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.Expr;
import org.probsparql.algebra.Ops;
import org.probsparql.units.Sources.Source;

/** The units that a pattern's own triples give its measurements. Where they settle the matter, no row is looked at. */
final class Fixing {
    private final Sources sources;
    private final List<Triple> triples;

    Fixing(Op pattern, Sources sources) {
        this.sources = sources;
        this.triples = required(pattern).filter(triple -> Ledger.HAS_UNIT.contains(triple.getPredicate())).toList();
    }

    /** Whether one term or variable stands for the unit of them all. */
    boolean inEachRow(List<Expr> operands) {
        return units(operands.getFirst()).stream().anyMatch(unit -> operands.stream().allMatch(each -> units(each).contains(unit)));
    }

    boolean inEachGroup(Expr operand, Collection<Var> keys) {
        return units(operand).stream().anyMatch(unit -> unit.isConcrete() || keys.contains(unit));
    }

    private Set<Node> units(Expr operand) {
        Source source = operand.isVariable() ? sources.of(operand.asVar()) : null;
        if (source == null || source.patterns.size() != 1 || !source.assignments.isEmpty())
            return Set.of();
        List<Node> measurements = sources.measurementsOf(source.patterns.getFirst().start());
        return triples.stream().filter(triple -> measurements.equals(List.of(triple.getSubject()))).map(Triple::getObject).collect(Collectors.toSet());
    }

    /** The triples that every row has matched. */
    private static Stream<Triple> required(Op op) {
        if (op instanceof OpBGP bgp)
            return bgp.getPattern().getList().stream();
        List<Op> parts = Ops.children(op);
        int joined = op instanceof OpJoin || op instanceof OpSequence ? parts.size() : op instanceof OpUnion ? 0 : 1;
        return parts.stream().limit(joined).flatMap(Fixing::required);
    }
}
