package org.probsparql.units;

import java.util.ArrayList;
import java.util.List;
import org.apache.jena.graph.Node;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.aggregate.Accumulator;
import org.apache.jena.sparql.expr.aggregate.Aggregator;
import org.apache.jena.sparql.expr.aggregate.AggregatorBase;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.units.Mismatches.Mismatch;

/** A hidden aggregate: the {@link Tag} of a group's one unit. Several cause a notice, if they meet in an operator. */
final class GroupUnit extends AggregatorBase {
    private final String operator;
    private final Expr operand;
    private final Units units;
    private final Mismatches mismatches;

    /** The operator is null for a key, or an aggregate that only picks a row. */
    GroupUnit(String operator, Expr operand, Units units, Mismatches mismatches) {
        super("unit", false, (ExprList) null);
        this.operator = operator;
        this.operand = operand;
        this.units = units;
        this.mismatches = mismatches;
    }

    @Override
    public Accumulator createAccumulator() {
        return new Accumulator() {
            private final List<Node> seen = new ArrayList<>(1);

            @Override
            public void accumulate(Binding row, FunctionEnv env) {
                Node unit = units.of(operand, row, env);
                if (unit == null || seen.contains(unit))
                    return;
                for (Node earlier : seen)
                    if (operator != null && mismatches.fresh(operator, earlier, unit) instanceof Mismatch mismatch)
                        mismatches.report(mismatch, row);
                seen.add(unit);
            }

            @Override
            public NodeValue getValue() {
                return Tag.of(mismatches.only(seen));
            }
        };
    }

    @Override
    public Node getValueEmpty() {
        return Tag.of(null).asNode();
    }

    @Override
    public String toPrefixString() {
        return "(unit " + operand + ")";
    }

    @Override
    public Aggregator copy(ExprList none) {
        return this;
    }

    @Override
    public int hashCode() {
        return operand.hashCode();
    }

    @Override
    public boolean equals(Aggregator other, boolean bySyntax) {
        return other == this;
    }
}
