package org.probsparql.expr;

import org.apache.jena.graph.Node;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction0;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.nodevalue.NodeValueNode;
import org.apache.jena.sparql.function.FunctionEnv;

/** A variable whose value came with the request. Unlike a literal, it is one draw wherever it stands. */
public final class Given extends ExprFunction0 {
    private final Var variable;
    private final NodeValue value;
    private final boolean isConstant;

    private Given(Var variable, NodeValue value, boolean isConstant) {
        super("given " + variable);
        this.variable = variable;
        this.value = value;
        this.isConstant = isConstant;
    }

    /** It passes for a constant, as Jena's substitution needs. A term that no formula takes is one. */
    public static Expr of(Var variable, Node term) {
        NodeValue value = NodeValue.makeNode(term);
        return value.isNumber() || term.isLiteral() && value instanceof NodeValueNode ? new Given(variable, value, true) : value;
    }

    /** One that is never folded into a constant. */
    public Given kept() {
        return new Given(variable, value, false);
    }

    @Override
    public boolean isConstant() {
        return isConstant;
    }

    @Override
    public NodeValue getConstant() {
        return isConstant ? value : null;
    }

    public Var variable() {
        return variable;
    }

    public NodeValue value() {
        return value;
    }

    @Override
    public NodeValue eval(FunctionEnv env) {
        return value;
    }

    @Override
    public Expr copy() {
        return this;
    }
}
