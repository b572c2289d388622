package org.probsparql.algebra;

import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.TransformCopy;
import org.apache.jena.sparql.algebra.Transformer;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.expr.E_Add;
import org.apache.jena.sparql.expr.E_Divide;
import org.apache.jena.sparql.expr.E_Equals;
import org.apache.jena.sparql.expr.E_GreaterThan;
import org.apache.jena.sparql.expr.E_GreaterThanOrEqual;
import org.apache.jena.sparql.expr.E_LessThan;
import org.apache.jena.sparql.expr.E_LessThanOrEqual;
import org.apache.jena.sparql.expr.E_LogicalNot;
import org.apache.jena.sparql.expr.E_LogicalOr;
import org.apache.jena.sparql.expr.E_Multiply;
import org.apache.jena.sparql.expr.E_NotEquals;
import org.apache.jena.sparql.expr.E_NumAbs;
import org.apache.jena.sparql.expr.E_NumCeiling;
import org.apache.jena.sparql.expr.E_NumFloor;
import org.apache.jena.sparql.expr.E_NumRound;
import org.apache.jena.sparql.expr.E_OneOf;
import org.apache.jena.sparql.expr.E_OneOfBase;
import org.apache.jena.sparql.expr.E_Subtract;
import org.apache.jena.sparql.expr.E_UnaryMinus;
import org.apache.jena.sparql.expr.E_UnaryPlus;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprAggregator;
import org.apache.jena.sparql.expr.ExprFunction1;
import org.apache.jena.sparql.expr.ExprFunction2;
import org.apache.jena.sparql.expr.ExprFunctionN;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.ExprTransformCopy;
import org.apache.jena.sparql.expr.NodeValue;
import org.probsparql.bridge.Bridge;
import org.probsparql.expr.Scalar;
import org.probsparql.expr.ScalarOnly;
import org.probsparql.expr.ValueEquals;

/** Replaces the operators whose operands may be distributions by those that know of them. */
final class Overloading extends ExprTransformCopy {
    private static final Set<Class<?>> SCALAR_ONLY = Set.of(
            E_LessThan.class, E_LessThanOrEqual.class, E_GreaterThan.class, E_GreaterThanOrEqual.class,
            E_Add.class, E_Subtract.class, E_Multiply.class, E_Divide.class, E_UnaryMinus.class, E_UnaryPlus.class,
            E_NumAbs.class, E_NumRound.class, E_NumFloor.class, E_NumCeiling.class);
    private static final Set<String> SCALAR_AGGREGATES = Set.of("SUM", "AVG");

    private final Carriers carriers;
    private final Bridge bridge;

    Overloading(Carriers carriers, Bridge bridge) {
        this.carriers = carriers;
        this.bridge = bridge;
    }

    Op apply(Op op) {
        return Transformer.transformSkipService(new TransformCopy() {
            @Override
            public Op transform(OpGroup group, Op input) {
                return OpGroup.create(input, group.getGroupVars(), group.getAggregators().stream().map(each -> guard(each)).toList());
            }
        }, this, op);
    }

    private ExprAggregator guard(ExprAggregator aggregate) {
        String name = aggregate.getAggregator().getName();
        if (!SCALAR_AGGREGATES.contains(name))
            return aggregate;
        ExprList operand = new ExprList(guard(Ops.operands(aggregate).getFirst(), name));
        return new ExprAggregator(aggregate.getVar(), aggregate.getAggregator().copy(operand));
    }

    private Expr guard(Expr operand, String consumer) {
        return carriers.mayBeDistribution(operand) ? new Scalar(operand, consumer) : operand;
    }

    @Override
    public Expr transform(ExprFunction1 function, Expr x) {
        if (!SCALAR_ONLY.contains(function.getClass()))
            return super.transform(function, x);
        String name = Objects.requireNonNullElse(function.getOpName(), function.getFunctionSymbol().getSymbol());
        return super.transform(function, guard(x, name));
    }

    @Override
    public Expr transform(ExprFunction2 function, Expr x, Expr y) {
        ExprFunction2 standard = (ExprFunction2) super.transform(function, x, y);
        boolean first = carriers.mayBeDistribution(x), second = carriers.mayBeDistribution(y);
        if (SCALAR_ONLY.contains(function.getClass()) && (first || second))
            return new ScalarOnly(standard, bridge);
        boolean isEquality = function instanceof E_Equals || function instanceof E_NotEquals;
        return isEquality && first && second ? new ValueEquals(standard, bridge) : standard;
    }

    @Override
    public Expr transform(ExprFunctionN function, ExprList operands) {
        // Jena makes an error of an unbound operand, which the standard never compares with anything.
        if (function instanceof E_OneOfBase && operands.size() == 1)
            return NodeValue.makeBoolean(!(function instanceof E_OneOf));
        if (!(function instanceof E_OneOfBase) || !carriers.mayBeDistribution(operands.get(0)))
            return super.transform(function, operands);
        List<Expr> members = operands.getList().subList(1, operands.size());
        if (members.stream().noneMatch(carriers::mayBeDistribution))
            return super.transform(function, operands);
        Expr isMember = anyEqual(operands.get(0), members);
        return function instanceof E_OneOf ? isMember : new E_LogicalNot(isMember);
    }

    /** A balanced tree, since the list may be long. */
    private Expr anyEqual(Expr x, List<Expr> members) {
        if (members.size() == 1)
            return transform(new E_Equals(x, members.getFirst()), x, members.getFirst());
        int half = members.size() / 2;
        return new E_LogicalOr(anyEqual(x, members.subList(0, half)), anyEqual(x, members.subList(half, members.size())));
    }
}
