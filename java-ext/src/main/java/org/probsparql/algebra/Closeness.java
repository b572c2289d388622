package org.probsparql.algebra;

import java.util.Collection;
import java.util.Collections;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.E_GreaterThan;
import org.apache.jena.sparql.expr.E_GreaterThanOrEqual;
import org.apache.jena.sparql.expr.E_LessThan;
import org.apache.jena.sparql.expr.E_LessThanOrEqual;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprLib;
import org.apache.jena.sparql.expr.NodeValue;
import org.probsparql.expr.Call;

/**
 * A condition that two distributions be close, which an index can serve: a divergenceTest, or a jsd
 * below a constant. For the second the index only finds candidates, and the condition still runs.
 */
public record Closeness(Expr condition, String function, Expr left, Expr right, double eps, double alpha) {
    private static final Expr ANY_ALPHA = NodeValue.makeDouble(0.05);

    public boolean candidatesOnly() {
        return function.equals("jsd");
    }

    static Optional<Closeness> of(Expr condition) {
        if (condition instanceof Call test && test.name().equals("divergenceTest"))
            return of(condition, test, test.getArg(3), test.getArg(4));
        if (condition instanceof E_LessThan || condition instanceof E_LessThanOrEqual)
            return below(condition, condition.getFunction().getArg(1), condition.getFunction().getArg(2));
        if (condition instanceof E_GreaterThan || condition instanceof E_GreaterThanOrEqual)
            return below(condition, condition.getFunction().getArg(2), condition.getFunction().getArg(1));
        return Optional.empty();
    }

    private static Optional<Closeness> below(Expr condition, Expr value, Expr limit) {
        return value instanceof Call jsd && jsd.name().equals("jsd")
                ? of(condition, jsd, limit, ANY_ALPHA)
                : Optional.empty();
    }

    private static Optional<Closeness> of(Expr condition, Call call, Expr eps, Expr alpha) {
        return isEps(eps) && isAlpha(alpha) && ExprLib.isStable(condition)
                ? Optional.of(new Closeness(condition, call.name(), call.getArg(1), call.getArg(2), number(eps), number(alpha)))
                : Optional.empty();
    }

    static boolean isEps(Expr expr) {
        return number(expr) >= 0 && Double.isFinite(number(expr));
    }

    static boolean isAlpha(Expr expr) {
        return number(expr) > 0 && number(expr) < 1;
    }

    private static double number(Expr expr) {
        return expr.isConstant() && expr.getConstant().isNumber() ? expr.getConstant().getDouble() : Double.NaN;
    }

    /** The first of these conditions that spans the two sides. */
    static Optional<Closeness> across(List<Expr> conditions, Op left, Op right) {
        return conditions.stream()
                .flatMap(condition -> of(condition).flatMap(test -> test.across(left, right)).stream())
                .findFirst();
    }

    /** This test with its operands in the order of the sides, if each side alone gives one. */
    Optional<Closeness> across(Op leftSide, Op rightSide) {
        Set<Var> onLeft = OpVars.visibleVars(leftSide), onRight = OpVars.visibleVars(rightSide);
        if (belongs(left, onLeft, onRight) && belongs(right, onRight, onLeft))
            return Optional.of(this);
        if (belongs(right, onLeft, onRight) && belongs(left, onRight, onLeft))
            return Optional.of(new Closeness(condition, function, right, left, eps, alpha));
        return Optional.empty();
    }

    private static boolean belongs(Expr operand, Set<Var> own, Set<Var> other) {
        Set<Var> vars = operand.getVarsMentioned();
        return !vars.isEmpty() && own.containsAll(vars) && Collections.disjoint(vars, other);
    }

    boolean mentionsAny(Collection<Var> vars) {
        return !Collections.disjoint(condition.getVarsMentioned(), vars);
    }
}
