package org.probsparql.expr;

import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.E_Equals;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprFunction2;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.Value;

/** {@code =} or {@code !=}, by value between two distributions. */
public final class ValueEquals extends Overload implements Batched {
    public ValueEquals(ExprFunction2 standard, Bridge bridge) {
        super(standard, bridge);
    }

    @Override
    public NodeValue[] evaluate(List<Binding> rows, FunctionEnv env) {
        NodeValue[] xs = Columns.evaluate(expr1, rows, env), ys = Columns.evaluate(expr2, rows, env);
        int[] pairs = Columns.where(xs.length, row -> bridge.isDistribution(xs[row]) && bridge.isDistribution(ys[row]));
        bridge.classes().prepare(
                IntStream.of(pairs).boxed().flatMap(row -> Stream.of(xs[row].asNode(), ys[row].asNode())));
        NodeValue[] values = new NodeValue[xs.length];
        for (int row = 0; row < values.length; row++) {
            try {
                values[row] = xs[row] == null || ys[row] == null ? null : apply(xs[row], ys[row], rows.get(row), env);
            } catch (ExprEvalException undefined) {
                values[row] = null;
            }
        }
        return values;
    }

    @Override
    protected NodeValue onDistributions(NodeValue x, NodeValue y, Binding row, FunctionEnv env) {
        if (!bridge.isDistribution(x) || !bridge.isDistribution(y) || x.asNode().equals(y.asNode()))
            return standard.eval(x, y, env);
        return NodeValue.makeBoolean(classOf(x, row).equals(classOf(y, row)) == standard instanceof E_Equals);
    }

    private Value classOf(NodeValue distribution, Binding row) {
        Value number = bridge.classes().classOf(distribution.asNode());
        if (number instanceof Value.Undefined illFormed)
            throw undefined(illFormed.label(), row);
        return number;
    }

    @Override
    public Expr copy(Expr first, Expr second) {
        return new ValueEquals((ExprFunction2) standard.copy(first, second), bridge);
    }
}
