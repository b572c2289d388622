package org.probsparql.algebra;

import java.util.ArrayList;
import java.util.List;
import org.apache.jena.query.SortCondition;
import org.apache.jena.sparql.ARQConstants;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.TransformCopy;
import org.apache.jena.sparql.algebra.op.OpExtend;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpOrder;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.core.VarAlloc;
import org.apache.jena.sparql.core.VarExprList;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprAggregator;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.ExprVar;
import org.probsparql.expr.Columns;

/** Moves batched expressions out of ORDER BY and GROUP BY into assignments below, where they run in batches. */
final class Lifting extends TransformCopy {
    private final VarAlloc hidden = new VarAlloc(ARQConstants.allocVarMarker + "prob");

    @Override
    public Op transform(OpOrder order, Op input) {
        VarExprList lifted = new VarExprList();
        List<SortCondition> conditions = order.getConditions().stream()
                .map(condition -> new SortCondition(lift(condition.getExpression(), lifted), condition.getDirection()))
                .toList();
        return lifted.isEmpty() ? super.transform(order, input) : new OpOrder(OpExtend.create(input, lifted), conditions);
    }

    @Override
    public Op transform(OpGroup group, Op input) {
        VarExprList lifted = new VarExprList(), keys = new VarExprList();
        group.getGroupVars().forEachVarExpr((var, expr) -> {
            if (expr == null)
                keys.add(var);
            else
                keys.add(var, lift(expr, lifted));
        });
        List<ExprAggregator> aggregates = new ArrayList<>();
        for (ExprAggregator aggregate : group.getAggregators()) {
            ExprList operands = new ExprList();
            Ops.operands(aggregate).forEach(operand -> operands.add(lift(operand, lifted)));
            aggregates.add(operands.isEmpty()
                    ? aggregate
                    : new ExprAggregator(aggregate.getVar(), aggregate.getAggregator().copy(operands)));
        }
        return lifted.isEmpty() ? super.transform(group, input) : OpGroup.create(OpExtend.create(input, lifted), keys, aggregates);
    }

    private Expr lift(Expr expr, VarExprList lifted) {
        if (!Columns.isBatched(expr))
            return expr;
        Var var = hidden.allocVar();
        lifted.add(var, expr);
        return new ExprVar(var);
    }
}
