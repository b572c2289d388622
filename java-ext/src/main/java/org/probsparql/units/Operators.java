package org.probsparql.units;

import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.apache.jena.sparql.expr.E_Coalesce;
import org.apache.jena.sparql.expr.E_If;
import org.apache.jena.sparql.expr.E_NumAbs;
import org.apache.jena.sparql.expr.E_OneOfBase;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprAggregator;
import org.apache.jena.sparql.expr.ExprFunction;
import org.apache.jena.sparql.expr.aggregate.AggCustom;
import org.probsparql.Vocabulary;
import org.probsparql.bridge.Kernels.Role;
import org.probsparql.expr.Call;
import org.probsparql.expr.Scalar;

/** What each operator does with units. One that is not named here, such as a product, takes any and gives an unknown one. */
final class Operators {
    private static final Set<String> COMPARISONS = Set.of(
            "jsd", "jsdivergence", "histjsd", "jsdMode", "kldivergence", "hellinger", "wasserstein",
            "divergenceTest", "sameDistribution", "greaterThan");
    private static final Set<String> COMBINATIONS = Set.of("fuse", "convolve", "mix"), EXTREMES = Set.of("least", "greatest");
    private static final Set<String> KEEPING = Set.of("shift", "truncate", "marginal", "reduce", "propagate");
    private static final Set<String> EQUALITIES = Set.of("=", "!="), SUMS = Set.of("+", "-"), ORDERS = Set.of("<", "<=", ">", ">=");
    private static final Set<String> PICKING = Set.of("SAMPLE", "MIN", "MAX");

    private Operators() {}

    /** The operands that should have one unit. */
    static List<Expr> meeting(ExprFunction function, boolean isInFormula) {
        String name = name(function);
        if (COMPARISONS.contains(name) || COMBINATIONS.contains(name) || EQUALITIES.contains(name))
            return function.getArgs().stream().limit(2).toList();
        if (function instanceof E_OneOfBase)
            return function.getArgs(); // the planner makes equalities of it
        return isInFormula && (SUMS.contains(name) || ORDERS.contains(name) || isExtreme(function)) ? function.getArgs() : List.of();
    }

    /** The operands whose unit is also that of the result. */
    static List<Expr> passedOn(Expr expr) {
        if (!(expr instanceof ExprFunction function))
            return List.of();
        String name = name(function);
        if (expr instanceof E_If)
            return function.getArgs().subList(1, 3);
        if (COMBINATIONS.contains(name) || KEEPING.contains(name))
            return function.getArgs().stream().limit(KEEPING.contains(name) ? 1 : 2).toList();
        boolean keeps = SUMS.contains(name) || isExtreme(function) || expr instanceof E_NumAbs || expr instanceof E_Coalesce || expr instanceof Scalar;
        return keeps ? function.getArgs() : List.of();
    }

    static boolean isConversion(Expr expr) {
        return expr instanceof Call call && call.isConversion();
    }

    private static boolean isExtreme(ExprFunction function) {
        return function instanceof Call call && EXTREMES.contains(call.name()) && call.role() != Role.ORDINARY;
    }

    /** The operand of an aggregate whose result has that operand's unit. */
    static Optional<Expr> gathered(ExprAggregator aggregate) {
        return name(aggregate).isPresent() || PICKING.contains(aggregate.getAggregator().getName())
                ? aggregate.getAggregator().getExprList().getList().stream().findFirst()
                : Optional.empty();
    }

    /** That of a prob: aggregate. */
    static Optional<String> name(ExprAggregator aggregate) {
        return aggregate.getAggregator() instanceof AggCustom custom && custom.getIRI().startsWith(Vocabulary.PROB)
                ? Optional.of(custom.getIRI().substring(Vocabulary.PROB.length()))
                : Optional.empty();
    }

    /** A prob: function's name, an operator's sign, or nothing. */
    static String name(ExprFunction function) {
        return function instanceof Call call ? call.name() : Objects.requireNonNullElse(function.getOpName(), "");
    }

    /** An expression and all its parts. */
    static Stream<Expr> within(Expr expr) {
        return Stream.of(expr).mapMulti(Operators::visit);
    }

    private static void visit(Expr expr, Consumer<Expr> visitor) {
        visitor.accept(expr);
        if (expr instanceof ExprFunction function)
            function.getArgs().forEach(operand -> visit(operand, visitor));
    }
}
