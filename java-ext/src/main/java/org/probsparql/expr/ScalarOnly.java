package org.probsparql.expr;

import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction2;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.bridge.Bridge;

/** Order and arithmetic, which are errors on a distribution. Jena finds any term {@code <=} itself. */
public final class ScalarOnly extends Overload {
    public ScalarOnly(ExprFunction2 standard, Bridge bridge) {
        super(standard, bridge);
    }

    @Override
    protected NodeValue onDistributions(NodeValue x, NodeValue y, Binding row, FunctionEnv env) {
        throw undefined(Scalar.REASON, row);
    }

    @Override
    public Expr copy(Expr first, Expr second) {
        return new ScalarOnly((ExprFunction2) standard.copy(first, second), bridge);
    }
}
