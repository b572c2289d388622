package org.probsparql.units;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.apache.jena.datatypes.BaseDatatype;
import org.apache.jena.datatypes.RDFDatatype;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprFunctionN;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.nodevalue.NodeValueNode;
import org.apache.jena.sparql.function.FunctionEnv;

/**
 * An expression's unit, for a hidden variable that carries it to where the row lacks the measurement. All tags are
 * the same term, an empty literal with the unit for its value, so DISTINCT cannot tell rows apart by them.
 */
final class Tag extends ExprFunctionN {
    private static final RDFDatatype CARRIER = new BaseDatatype("urn:x-probsparql:unit") {
        @Override
        public String unparse(Object value) {
            return "";
        }

        @Override
        public boolean isValidValue(Object value) {
            return true;
        }
    };

    private record Held(Node unit) {}

    private final Expr tagged;
    private final Units units;
    private final Map<Node, NodeValue> made = new HashMap<>();

    Tag(Expr tagged, Units units) {
        super("unit of " + tagged);
        this.tagged = tagged;
        this.units = units;
    }

    /** The unit is null where it is not known. */
    static NodeValue of(Node unit) {
        return new NodeValueNode(NodeFactory.createLiteralByValue(new Held(unit), CARRIER));
    }

    static Node unit(Node tag) {
        return ((Held) tag.getLiteralValue()).unit;
    }

    @Override
    protected NodeValue evalSpecial(Binding row, FunctionEnv env) {
        return made.computeIfAbsent(units.of(tagged, row, env), Tag::of);
    }

    @Override
    public NodeValue eval(List<NodeValue> none) {
        throw new ExprEvalException("a tag needs a running query"); // so it is never folded
    }

    @Override
    public Expr copy(ExprList none) {
        return this;
    }
}
