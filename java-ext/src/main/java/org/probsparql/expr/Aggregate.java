package org.probsparql.expr;

import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.ExprLib;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.aggregate.Accumulator;
import org.apache.jena.sparql.expr.aggregate.AggregateRegistry;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.Vocabulary;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.Value;

/** Gathers a group's arguments for a prob: aggregate. As with SUM, one error leaves it unbound. */
public final class Aggregate implements Accumulator {
    private final String name;
    private final ExprList operands;
    private final Set<List<Node>> seen;
    private final List<Binding> rows = new ArrayList<>();
    private FunctionEnv env;

    /** Jena's parser asks a global registry whether a function is an aggregate. */
    public static synchronized void register(String name) {
        AggregateRegistry.register(Vocabulary.PROB + name,
                (aggregator, distinct) -> new Aggregate(name, aggregator.getExprList(), distinct));
    }

    private Aggregate(String name, ExprList operands, boolean distinct) {
        this.name = name;
        this.operands = operands;
        this.seen = distinct ? new HashSet<>() : null;
    }

    @Override
    public void accumulate(Binding row, FunctionEnv env) {
        this.env = env;
        if (seen == null || seen.add(terms(row)))
            rows.add(row);
    }

    private List<Node> terms(Binding row) {
        return operands.getList().stream()
                .map(operand -> ExprLib.evalOrNull(operand, row, env))
                .map(value -> value == null ? null : value.asNode())
                .toList();
    }

    @Override
    public NodeValue getValue() {
        if (rows.isEmpty())
            return null;
        Bridge bridge = Bridge.of(env);
        List<Value[]> arguments = operands.getList().stream().map(operand -> Arguments.of(operand, rows, env)).toList();
        for (int row = 0; row < rows.size(); row++) {
            for (Value[] argument : arguments) {
                if (argument[row] == null)
                    argument[row] = new Value.Undefined("an argument is unbound or in error in a row of the group");
            }
            if (!Arguments.areDefined(arguments, row, name, rows.get(row), bridge))
                return null;
        }
        List<Value[]> results = bridge.aggregate(name, arguments);
        if (results.getFirst()[0] instanceof Value.Undefined undefined)
            bridge.warn(name, undefined.label(), 1, rows.getFirst());
        return Call.toNodeValues(results)[0];
    }
}
