package org.probsparql.expr;

import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprFunction1;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.nodevalue.NodeValueNode;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.bridge.Bridge;

/** The operand of SUM, ABS or the like. Jena fails on a distribution there in silence, and this warns. */
public final class Scalar extends ExprFunction1 {
    static final String REASON =
            "a distribution is not a number: put the formula in prob:propagate or prob:probability, or use prob:mean or prob:cdf";

    private final String consumer;

    public Scalar(Expr operand, String consumer) {
        super(operand, "scalar");
        this.consumer = consumer;
    }

    @Override
    protected NodeValue evalSpecial(Binding row, FunctionEnv env) {
        NodeValue value = expr.eval(row, env);
        if (!(value instanceof NodeValueNode) || !Bridge.of(env).isDistribution(value))
            return value;
        Bridge.of(env).warn(consumer, REASON, 1, row);
        throw new ExprEvalException(REASON);
    }

    @Override
    public NodeValue eval(NodeValue value) {
        throw new ExprEvalException("a distribution needs a running query"); // so it is never folded
    }

    @Override
    public Expr copy(Expr operand) {
        return new Scalar(operand, consumer);
    }
}
