package org.probsparql.formula;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.E_Bound;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction;
import org.apache.jena.sparql.expr.ExprFunctionOp;
import org.probsparql.bridge.Kernels.Role;
import org.probsparql.expr.Call;
import org.probsparql.expr.Given;
import org.probsparql.expr.Scalar;
import org.probsparql.formula.Step.Kind;

/** The arguments of a formula, or the expression of a BIND, compiled. Each step comes after its operands. */
final class Steps {
    final List<Step> all = new ArrayList<>(), roots = new ArrayList<>();
    Survey.Contents contents;
    private final Map<Var, Step> variables = new HashMap<>();
    private final Map<Var, Reading> scope;

    private Steps(Map<Var, Reading> scope) {
        this.scope = scope;
    }

    static Steps ofFormula(List<Expr> arguments, Map<Var, Reading> scope) {
        Steps steps = new Steps(scope);
        arguments.forEach(argument -> steps.roots.add(steps.compile(argument, true)));
        return steps;
    }

    static Steps ofDefinition(Expr expr, Map<Var, Reading> scope) {
        Steps steps = new Steps(scope);
        steps.roots.add(steps.compile(expr, false));
        return steps;
    }

    /** Whether a variable bound to this stands for it. A transform of a new input may as well be the input. */
    static boolean isTransparent(Expr expr, Map<Var, Reading> scope) {
        return isVariable(expr) || expr instanceof Formula formula && formula.isUnconditionalPropagate()
                || expr instanceof Call call && call.role() == Role.TRANSFORM && !Origins.sources(call.getArg(1), scope).isEmpty();
    }

    static boolean isVariable(Expr expr) {
        return expr.isVariable() || expr instanceof Given;
    }

    /** Outside a formula's own text, only what is transparent is opened. */
    private Step compile(Expr expr, boolean isInFormula) {
        if (expr instanceof Scalar guard)
            return compile(guard.getArg(), isInFormula);
        if (isVariable(expr))
            return variables.computeIfAbsent(Origins.reading(expr, scope).variable(), var -> add(Kind.VARIABLE, expr, List.of()));
        if (expr instanceof Formula formula && formula.isUnconditionalPropagate())
            return compile(formula.getArg(1), true);
        Kind kind = kindOf(expr);
        if (kind == Kind.LEAF || !isInFormula && kind != Kind.TRANSFORM)
            return add(Kind.LEAF, expr, List.of());
        List<Step> operands = new ArrayList<>();
        for (Expr operand : expr.getFunction().getArgs())
            operands.add(compile(operand, isInFormula || !operands.isEmpty()));
        return add(kind, expr, operands);
    }

    static Kind kindOf(Expr expr) {
        if (!(expr instanceof ExprFunction function) || function.numArgs() == 0 || expr instanceof E_Bound || expr instanceof ExprFunctionOp)
            return Kind.LEAF;
        if (Operations.nameOf(function) == null)
            return expr instanceof Call ? Kind.LEAF : Kind.FUNCTION;
        return expr instanceof Call call && call.role() == Role.TRANSFORM ? Kind.TRANSFORM : Kind.OPERATION;
    }

    private Step add(Kind kind, Expr expr, List<Step> operands) {
        all.add(new Step(kind, expr, operands, all.size(), scope));
        return all.getLast();
    }
}
