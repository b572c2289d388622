package org.probsparql.algebra;

import java.math.BigDecimal;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BiConsumer;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.TransformCopy;
import org.apache.jena.sparql.algebra.Transformer;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.E_Coalesce;
import org.apache.jena.sparql.expr.E_If;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction1;
import org.apache.jena.sparql.expr.ExprFunctionN;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.ExprTransformCopy;
import org.apache.jena.sparql.expr.ExprVar;
import org.apache.jena.sparql.expr.NodeValue;
import org.probsparql.expr.Call;
import org.probsparql.expr.Regex;

/**
 * The prototype gives a mean, a deviation or a mode as a string like "[9.15]", and its queries strip the
 * brackets with REPLACE. Ours are numbers, so REPLACE reads those three, and no other number, as text.
 */
final class Brackets extends ExprTransformCopy {
    private static final Set<String> FUNCTIONS = Set.of("mean", "histmean", "std", "map");

    private final Map<Var, List<Expr>> definitions = new HashMap<>();
    private final Set<Var> matched = new HashSet<>();

    static Op apply(Op op) {
        Brackets brackets = new Brackets();
        brackets.survey(op, false);
        return Transformer.transformSkipService(new TransformCopy(), brackets, op);
    }

    private void survey(Op op, boolean isInExists) {
        BiConsumer<Var, Expr> define = (var, expr) -> definitions.computeIfAbsent(var, key -> new ArrayList<>()).add(expr);
        if (op instanceof OpExtendAssign extend)
            extend.getVarExprList().forEachExpr(define);
        if (op instanceof OpGroup group)
            group.getGroupVars().getExprs().forEach(define);
        if (Ops.children(op).isEmpty() && !isInExists)
            matched.addAll(OpVars.visibleVars(op));
        Ops.children(op).forEach(child -> survey(child, isInExists));
        Ops.expressions(op).stream().flatMap(Ops::patterns).forEach(pattern -> survey(pattern, true));
    }

    @Override
    public Expr transform(ExprFunctionN function, ExprList arguments) {
        boolean replaces = function instanceof Regex && function.getFunctionSymbol().getSymbol().equals("replace");
        if (!replaces || !hadBrackets(arguments.get(0), Set.of()))
            return super.transform(function, arguments);
        List<Expr> changed = new ArrayList<>(arguments.getList());
        changed.set(0, new Digits(changed.getFirst()));
        return function.copy(new ExprList(changed));
    }

    private boolean hadBrackets(Expr expr, Set<Var> passed) {
        return switch (expr) {
            case Call call -> FUNCTIONS.contains(call.name());
            case E_If choice -> hadBrackets(choice.getArg2(), passed) && hadBrackets(choice.getArg3(), passed);
            case E_Coalesce choice -> choice.getArgs().stream().allMatch(each -> hadBrackets(each, passed));
            case NodeValue constant -> constant.isString();
            case ExprVar name when definitions.containsKey(name.asVar()) && !matched.contains(name.asVar()) && !passed.contains(name.asVar()) -> {
                Set<Var> further = new HashSet<>(passed);
                further.add(name.asVar());
                yield definitions.get(name.asVar()).stream().allMatch(each -> hadBrackets(each, further));
            }
            default -> false;
        };
    }

    /** A double as text with no exponent, which casts to xsd:decimal too. A vector is text already. */
    private static final class Digits extends ExprFunction1 {
        Digits(Expr number) {
            super(number, "digits");
        }

        @Override
        public NodeValue eval(NodeValue value) {
            if (!value.isNumber())
                return value;
            return NodeValue.makeString(
                    Double.isFinite(value.getDouble()) ? BigDecimal.valueOf(value.getDouble()).toPlainString() : value.asString());
        }

        @Override
        public Expr copy(Expr number) {
            return new Digits(number);
        }
    }
}
