package org.probsparql.units;

import java.util.ArrayList;
import java.util.Collections;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.op.Op2;
import org.apache.jena.sparql.algebra.op.OpExtend;
import org.apache.jena.sparql.algebra.op.OpExtendAssign;
import org.apache.jena.sparql.algebra.op.OpFilter;
import org.apache.jena.sparql.algebra.op.OpGraph;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpLeftJoin;
import org.apache.jena.sparql.algebra.op.OpMinus;
import org.apache.jena.sparql.algebra.op.OpSequence;
import org.apache.jena.sparql.algebra.op.OpService;
import org.apache.jena.sparql.algebra.op.OpTable;
import org.apache.jena.sparql.algebra.op.OpUnion;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.E_NotExists;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunctionOp;
import org.apache.jena.sparql.expr.ExprLib;
import org.probsparql.algebra.Ops;
import org.probsparql.algebra.Scopes;
import org.probsparql.expr.Call;

/**
 * What a row has yet to pass after a meeting, as a plan that takes the row as input. The planner runs an operator as
 * early as it can, so it sees rows that later patterns and filters keep apart. All that depends on a meeting is left
 * out, since a wrong unit may be just why a row fails there.
 */
final class Remainder {
    /** The way up from an operator: its parent, and which operand it is. The pattern of an EXISTS is none, so -1. */
    record Place(Op parent, int operand, Place above) {}

    private final Sources sources;
    private final Set<Var> unknown = new HashSet<>();
    private Op plan = OpTable.unit(), whole;

    Remainder(Op op, Place place, List<Expr> guards, Sources sources) {
        this.sources = sources;
        this.whole = op;
        if (op instanceof OpExtendAssign extend)
            extend.getVarExprList().forEachExpr((var, expr) -> {
                if (!isKnown(expr))
                    unknown.add(var);
            });
        filter(guards);
        if (op instanceof OpFilter || op instanceof Op2)
            filter(Ops.expressions(op));
        boolean goesOn = op instanceof OpFilter || op instanceof OpExtendAssign;
        for (; place != null; place = place.above) {
            if (place.parent instanceof OpGraph graph)
                plan = isEmpty() ? plan : graph.copy(plan);
            else
                goesOn = goesOn && place.operand >= 0 && pass(place.parent, place.operand);
            if (goesOn)
                whole = place.parent;
        }
    }

    Op plan() {
        return plan;
    }

    boolean isEmpty() {
        return plan instanceof OpTable table && table.isJoinIdentity();
    }

    /** Whether it neither reads the data nor calls a prob: function. */
    boolean isCheap() {
        return !Ops.contains(plan, op -> !(op instanceof OpFilter || op instanceof OpExtend || op instanceof OpTable)
                || Ops.expressions(op).stream().flatMap(Operators::within).anyMatch(expr -> expr instanceof Call || expr instanceof ExprFunctionOp));
    }

    /** The part of the query that the meeting and its remainder make up. */
    Op whole() {
        return whole;
    }

    /** False where what lies above has no say: past a subquery, a group, or the right side of OPTIONAL or MINUS. */
    private boolean pass(Op parent, int operand) {
        List<Op> parts = Ops.children(parent);
        switch (parent) {
            case OpFilter filter -> filter(Ops.expressions(filter));
            case OpExtendAssign extend -> extend.getVarExprList().forEachExpr((var, expr) -> {
                if (isKnown(expr))
                    plan = OpExtend.create(plan, var, expr);
                else
                    unknown.add(var);
            });
            case OpSequence sequence -> parts.stream().skip(operand + 1L).forEach(part -> join(part, sequence.copy(new ArrayList<>(List.of(plan, part)))));
            case OpJoin join -> join(parts.get(1 - operand), OpJoin.create(plan, parts.get(1 - operand)));
            case OpUnion union -> {
                // Its rows go on as they are.
            }
            case OpMinus minus when operand == 0 -> {
                if (!Collections.disjoint(OpVars.visibleVars(whole), OpVars.visibleVars(minus.getRight())))
                    filter(List.of(new E_NotExists(minus.getRight())));
            }
            case Op2 oneSided when operand == 0 -> join(parts.getLast(), oneSided.copy(plan, parts.getLast()));
            case OpLeftJoin optional -> {
                join(optional.getLeft(), OpJoin.create(plan, optional.getLeft()));
                filter(Ops.expressions(optional));
                return false;
            }
            default -> {
                return false;
            }
        }
        return true;
    }

    private void filter(List<Expr> conditions) {
        plan = Ops.filter(conditions.stream().filter(this::isKnown).toList(), plan);
    }

    private void join(Op other, Op joined) {
        if (isKnown(other) && Ops.expressions(joined).stream().allMatch(this::isKnown)) {
            plan = joined;
        } else {
            Set<Var> own = OpVars.visibleVars(whole);
            OpVars.visibleVars(other).stream().filter(var -> !own.contains(var)).forEach(unknown::add);
        }
    }

    private boolean isKnown(Expr expr) {
        return Meeting.in(List.of(expr), sources).isEmpty() && ExprLib.isStable(expr)
                && Collections.disjoint(expr.getVarsMentioned(), unknown) && Ops.patterns(expr).allMatch(this::isKnown);
    }

    private boolean isKnown(Op op) {
        return !Ops.contains(op, part -> part instanceof OpService || !Ops.expressions(part).stream().allMatch(this::isKnown))
                && Collections.disjoint(Scopes.mentioned(op), unknown);
    }
}
