package org.probsparql.expr;

import java.util.List;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprFunctionN;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.nodevalue.NodeValueNode;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.Kernels;
import org.probsparql.bridge.Terms;
import org.probsparql.bridge.Value;

/** A call of a prob: function. */
public final class Call extends ExprFunctionN implements Batched {
    private final Kernels.Signature signature;

    public Call(Kernels.Signature signature, ExprList arguments) {
        super("prob:" + signature.name(), arguments);
        this.signature = signature;
    }

    /** The function's main name, whichever the query used. */
    public String name() {
        return signature.name();
    }

    public boolean returnsDistribution() {
        return signature.returnsDistribution();
    }

    @Override
    public NodeValue[] evaluate(List<Binding> rows, FunctionEnv env) {
        return toNodeValues(results(rows, env, true));
    }

    /** As {@link #evaluate}, for results that will be arguments again: they need no second parse. */
    public NodeValue[] evaluateAndRemember(List<Binding> rows, FunctionEnv env) {
        List<Value[]> results = results(rows, env, true);
        NodeValue[] values = toNodeValues(results);
        Bridge bridge = Bridge.of(env);
        for (int row = 0; row < values.length; row++)
            if (results.getFirst()[row] instanceof Value.Parsed parsed)
                bridge.remember(values[row].asNode(), parsed);
        return values;
    }

    /** The results, null where there is none, and if asked for, a second column of their literals. */
    List<Value[]> results(List<Binding> rows, FunctionEnv env, boolean withLiterals) {
        Bridge bridge = Bridge.of(env);
        List<Value[]> arguments = getArgs().stream().map(operand -> Arguments.of(operand, rows, env)).toList();
        int[] defined = Columns.where(
                rows.size(), row -> Arguments.areDefined(arguments, row, name(), rows.get(row), bridge));
        List<Value[]> results = List.of(new Value[rows.size()], new Value[rows.size()]);
        if (defined.length == 0)
            return results;
        List<Value[]> received = bridge.evaluate(name(), Arguments.select(arguments, defined), withLiterals);
        for (int c = 0; c < received.size(); c++)
            Columns.scatter(received.get(c), defined, results.get(c));
        for (int row : defined) {
            if (results.getFirst()[row] instanceof Value.Undefined undefined) {
                bridge.warn(name(), undefined.label(), 1, rows.get(row));
                results.getFirst()[row] = null;
            }
        }
        return results;
    }

    static NodeValue[] toNodeValues(List<Value[]> results) {
        Value[] values = results.get(0), literals = results.get(1);
        NodeValue[] converted = new NodeValue[values.length];
        for (int row = 0; row < values.length; row++) {
            if (values[row] instanceof Value.Real real)
                converted[row] = NodeValue.makeDouble(real.number());
            else if (values[row] instanceof Value.Truth truth)
                converted[row] = NodeValue.makeBoolean(truth.holds());
            else if (values[row] instanceof Value.Whole whole)
                converted[row] = NodeValue.makeInteger(whole.number());
            else if (values[row] instanceof Value.Term string)
                converted[row] = NodeValue.makeString(string.text());
            else if (literals[row] instanceof Value.Term literal)
                converted[row] = new NodeValueNode(Terms.node(literal.label(), literal.text()));
        }
        return converted;
    }

    /** A batch of one, for the few places where Jena evaluates by itself. */
    @Override
    protected NodeValue evalSpecial(Binding binding, FunctionEnv env) {
        NodeValue value = evaluate(List.of(binding), env)[0];
        if (value == null)
            throw new ExprEvalException(name() + " is undefined here");
        return value;
    }

    @Override
    public NodeValue eval(List<NodeValue> arguments) {
        throw new ExprEvalException(name() + " needs a running query"); // so it is never folded
    }

    @Override
    public Expr copy(ExprList arguments) {
        return new Call(signature, arguments);
    }
}
