package org.probsparql.algebra;

import java.util.List;
import org.apache.jena.sparql.ARQConstants;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.op.OpExtend;
import org.apache.jena.sparql.algebra.op.OpUnfold;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.core.VarAlloc;
import org.apache.jena.sparql.core.VarExprList;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprFunction1;
import org.apache.jena.sparql.expr.ExprVar;
import org.apache.jena.sparql.expr.NodeValue;

/**
 * Jena's transforms fail on an UNFOLD whose expression they change. It binds and reads variables as a BIND
 * does, so it passes through the planner as one.
 */
final class Unfolding {
    private final VarAlloc hidden = new VarAlloc(ARQConstants.allocVarMarker + "unfold");

    static Op disguise(Op op) {
        op = Ops.mapPatterns(Ops.mapChildren(op, Unfolding::disguise), Unfolding::disguise);
        if (!(op instanceof OpUnfold unfold))
            return op;
        VarExprList members = new VarExprList(unfold.getVar1(), new Member(unfold.getExpr()));
        if (unfold.getVar2() != null)
            members.add(unfold.getVar2(), new Member(NodeValue.TRUE));
        return OpExtend.create(unfold.getSubOp(), members);
    }

    /** What Jena unfolds is a hidden variable, into others. So the BINDs around it run in batches and agree by value. */
    Op restore(Op op) {
        op = Ops.mapPatterns(Ops.mapChildren(op, this::restore), this::restore);
        if (!(op instanceof OpExtend extend))
            return op;
        List<Var> targets = extend.getVarExprList().getVars();
        if (!(extend.getVarExprList().getExpr(targets.getFirst()) instanceof Member member))
            return op;
        Var collection = hidden.allocVar(), first = hidden.allocVar(), second = targets.size() > 1 ? hidden.allocVar() : null;
        VarExprList copies = new VarExprList(targets.getFirst(), new ExprVar(first));
        if (second != null)
            copies.add(targets.getLast(), new ExprVar(second));
        Op input = OpExtend.create(extend.getSubOp(), collection, member.getArg());
        return OpExtend.create(new OpUnfold(input, new ExprVar(collection), first, second), copies);
    }

    /** Stands for any member of a list or a map. */
    static final class Member extends ExprFunction1 {
        Member(Expr collection) {
            super(collection, "member");
        }

        @Override
        public NodeValue eval(NodeValue collection) {
            throw new ExprEvalException("UNFOLD has no single value"); // so it is never folded
        }

        @Override
        public Expr copy(Expr collection) {
            return new Member(collection);
        }
    }
}
