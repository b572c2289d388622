package org.probsparql.algebra;

import java.util.HashSet;
import java.util.Set;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.op.OpDistinctReduced;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpGraph;
import org.apache.jena.sparql.algebra.op.OpGroup;
import org.apache.jena.sparql.algebra.op.OpProject;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction;
import org.apache.jena.sparql.expr.ExprFunctionOp;
import org.apache.jena.sparql.expr.aggregate.AggCountDistinct;
import org.apache.jena.sparql.util.VarUtils;
import org.probsparql.formula.Formula;
import org.probsparql.formula.Survey;

/** Finds the variables that are assigned once and read only as draws. If formulas see through one, it needs no literal. */
final class Unwritten {
    private final Set<Var> assigned = new HashSet<>(), needed = new HashSet<>();

    private Unwritten() {}

    static Set<Var> in(Op op) {
        Unwritten uses = new Unwritten();
        uses.needed.addAll(OpVars.visibleVars(op)); // a template or SELECT * may take any of these
        uses.read(op);
        uses.assigned.removeAll(uses.needed);
        return uses.assigned;
    }

    private void read(Op op) {
        switch (op) {
            case OpExtendAssign extend -> extend.getVarExprList().getVars().stream().filter(var -> !assigned.add(var)).forEach(needed::add);
            case OpGraph graph -> VarUtils.addVar(needed, graph.getNode());
            case OpGroup group -> {
                needed.addAll(group.getGroupVars().getVars());
                if (group.getAggregators().stream().anyMatch(each -> each.getAggregator() instanceof AggCountDistinct))
                    needed.addAll(OpVars.visibleVars(group.getSubOp()));
            }
            default -> {
                if (op instanceof OpProject || op instanceof OpDistinctReduced || Translation.isSubquery(op))
                    needed.addAll(OpVars.visibleVars(op));
                else if (Ops.children(op).isEmpty() || Ops.isProcedural(op))
                    needed.addAll(Scopes.mentioned(op));
            }
        }
        Ops.children(op).forEach(this::read);
        Ops.expressions(op).forEach(expr -> read(expr, false));
    }

    private void read(Expr expr, boolean isDrawn) {
        if (expr.isVariable() && !isDrawn)
            needed.add(expr.asVar());
        else if (expr instanceof ExprFunctionOp exists)
            read(exists.getGraphPattern());
        else if (expr instanceof ExprFunction function)
            function.getArgs().forEach(operand -> read(operand, expr instanceof Formula || isDrawn && Survey.opens(expr)));
    }
}
