package org.probsparql.expr;

import java.util.Arrays;
import java.util.List;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.function.FunctionEnv;
import org.apache.jena.vocabulary.RDF;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.Terms;
import org.probsparql.bridge.Value;

/** Turns the operands of a prob: function into values that can cross the bridge. */
public final class Arguments {
    private static final String JSON = RDF.getURI() + "JSON";

    private Arguments() {}

    /**
     * An operand in each row. It is null where the operand is unbound or in error itself, and
     * undefined where it is a term that no function takes.
     */
    public static Value[] of(Expr operand, List<Binding> rows, FunctionEnv env) {
        Bridge bridge = Bridge.of(env);
        if (operand instanceof Call call)
            return call.results(rows, env, false).getFirst();
        if (operand instanceof Given given)
            return of(given.value(), rows, env);
        if (operand.isConstant()) {
            Value[] values = new Value[rows.size()];
            if (!rows.isEmpty())
                Arrays.fill(values, of(new NodeValue[] {operand.getConstant()}, bridge)[0]);
            return values;
        }
        if (!operand.isVariable())
            return of(Columns.evaluate(operand, rows, env), bridge);
        // The usual case, and the hot one: no NodeValue is made for a distribution.
        Var var = operand.asVar();
        Node[] literals = new Node[rows.size()];
        Arrays.setAll(literals, row -> rows.get(row).get(var));
        Value[] others = new Value[rows.size()];
        boolean holdsOthers = false;
        for (int row = 0; row < literals.length; row++) {
            if (literals[row] != null && !bridge.isDistribution(literals[row])) {
                others[row] = plain(NodeValue.makeNode(literals[row]));
                literals[row] = null;
                holdsOthers = true;
            }
        }
        if (holdsOthers)
            bridge.holdsOthers(var);
        return merge(bridge.parse(literals), others);
    }

    public static Value[] of(NodeValue[] column, Bridge bridge) {
        Node[] literals = new Node[column.length];
        Value[] others = new Value[column.length];
        for (int row = 0; row < column.length; row++) {
            if (bridge.isDistribution(column[row]))
                literals[row] = column[row].asNode();
            else if (column[row] != null)
                others[row] = plain(column[row]);
        }
        return merge(bridge.parse(literals), others);
    }

    /** Whether a row has all its arguments. If one is undefined, this warns. */
    static boolean areDefined(List<Value[]> arguments, int row, String function, Binding example, Bridge bridge) {
        for (Value[] argument : arguments) {
            if (argument[row] instanceof Value.Undefined undefined)
                bridge.warn(function, undefined.label(), 1, example);
            if (argument[row] == null || argument[row] instanceof Value.Undefined)
                return false;
        }
        return true;
    }

    /** These rows of each argument. */
    static List<Value[]> select(List<Value[]> arguments, int[] rows) {
        return arguments.stream().map(column -> Columns.select(Arrays.asList(column), rows).toArray(Value[]::new)).toList();
    }

    private static Value[] merge(Value[] distributions, Value[] others) {
        for (int row = 0; row < others.length; row++)
            if (others[row] != null)
                distributions[row] = others[row];
        return distributions;
    }

    /** A value that is no distribution. */
    public static Value plain(NodeValue value) {
        if (value.isNumber())
            return new Value.Real(value.getDouble());
        if (value.isBoolean())
            return new Value.Truth(value.getBoolean());
        if (value.isString() || value.isLangString())
            return new Value.Term(Terms.STRING, value.asString());
        Node node = value.asNode();
        if (node.isLiteral() && node.getLiteralDatatypeURI().equals(JSON))
            return new Value.Term(Terms.STRING, node.getLiteralLexicalForm());
        String kind = node.isLiteral() ? "a literal of type <" + node.getLiteralDatatypeURI() + ">" : "a resource";
        return new Value.Undefined("an argument is " + kind + ", not a distribution, a valid number or a string");
    }
}
