package org.probsparql.expr;

import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprFunction2;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.bridge.Bridge;

/** One of Jena's binary operators, with a meaning of its own where an operand is a distribution. */
abstract class Overload extends ExprFunction2 {
    protected final ExprFunction2 standard;
    protected final Bridge bridge;

    Overload(ExprFunction2 standard, Bridge bridge) {
        super(standard.getArg1(), standard.getArg2(), standard.getFunctionSymbol().getSymbol(), standard.getOpName());
        this.standard = standard;
        this.bridge = bridge;
    }

    /** Called where at least one operand is a distribution. */
    protected abstract NodeValue onDistributions(NodeValue x, NodeValue y, Binding row, FunctionEnv env);

    protected final NodeValue apply(NodeValue x, NodeValue y, Binding row, FunctionEnv env) {
        return meetsDistribution(x, y) ? onDistributions(x, y, row, env) : standard.eval(x, y, env);
    }

    protected final ExprEvalException undefined(String reason, Binding row) {
        bridge.warn(getOpName(), reason, 1, row);
        return new ExprEvalException(reason);
    }

    @Override
    protected final NodeValue evalSpecial(Binding row, FunctionEnv env) {
        return apply(expr1.eval(row, env), expr2.eval(row, env), row, env);
    }

    /** Only constant folding comes here, and it leaves alone whatever throws. */
    @Override
    public final NodeValue eval(NodeValue x, NodeValue y) {
        if (meetsDistribution(x, y))
            throw new ExprEvalException("a distribution needs a running query");
        return standard.eval(x, y);
    }

    private boolean meetsDistribution(NodeValue x, NodeValue y) {
        return bridge.isDistribution(x) || bridge.isDistribution(y);
    }
}
