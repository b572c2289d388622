package org.probsparql.algebra;

import java.util.Collections;
import java.util.List;
import java.util.Set;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.OpVars;
import org.apache.jena.sparql.algebra.op.Op2;
import org.apache.jena.sparql.algebra.op.OpBGP;
import org.apache.jena.sparql.algebra.op.OpExtend;
import org.apache.jena.sparql.algebra.op.OpFilter;
import org.apache.jena.sparql.algebra.op.OpGraph;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpLeftJoin;
import org.apache.jena.sparql.algebra.op.OpMinus;
import org.apache.jena.sparql.algebra.op.OpUnion;
import org.apache.jena.sparql.core.Substitute;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.BindingFactory;
import org.apache.jena.sparql.expr.E_Equals;
import org.apache.jena.sparql.expr.E_SameTerm;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprVar;

/**
 * Where a condition holds only if two variables are the same term, as {@code ?s = ?t} does for subjects,
 * joins on them and so spares a cross product. The condition stays, so this only has to keep the rows that meet it.
 */
record ImplicitJoins(Carriers carriers) {
    Op apply(Op op) {
        op = Ops.mapPatterns(Ops.mapChildren(op, this::apply), this::apply);
        if (!(op instanceof OpFilter || op instanceof OpLeftJoin))
            return op;
        for (Expr condition : Ops.expressions(op)) {
            if (!isIdentity(condition, op))
                continue;
            Var x = condition.getFunction().getArg(1).asVar(), y = condition.getFunction().getArg(2).asVar();
            op = op instanceof OpLeftJoin join ? optional(optional(join, x, y), y, x) : equate(op, x, y);
        }
        return op;
    }

    private boolean isIdentity(Expr condition, Op op) {
        if (!(condition instanceof E_Equals || condition instanceof E_SameTerm))
            return false;
        Set<Var> vars = condition.getVarsMentioned();
        if (!condition.getFunction().getArgs().stream().allMatch(Expr::isVariable) || vars.size() != 2)
            return false;
        return Ops.children(op).stream().anyMatch(side -> !Collections.disjoint(Scopes.resources(side), vars))
                || condition instanceof E_SameTerm && vars.stream().noneMatch(carriers::isByValue);
    }

    private static Op equate(Op op, Var x, Var y) {
        if (!Scopes.certain(op).containsAll(List.of(x, y)))
            return op;
        return switch (op) {
            case OpBGP bgp -> merged(bgp, x, y);
            case OpJoin join when spans(join, x, y) -> join.copy(copied(join.getLeft(), x, y), join.getRight());
            case OpJoin join when spans(join, y, x) -> join.copy(copied(join.getLeft(), y, x), join.getRight());
            case OpLeftJoin join -> join.copy(equate(join.getLeft(), x, y), join.getRight());
            case OpMinus minus -> minus.copy(equate(minus.getLeft(), x, y), minus.getRight());
            default -> op instanceof OpJoin || op instanceof OpUnion || op instanceof OpFilter || op instanceof OpExtend || op instanceof OpGraph
                    ? Ops.mapChildren(op, child -> equate(child, x, y))
                    : op;
        };
    }

    private static OpLeftJoin optional(OpLeftJoin join, Var x, Var y) {
        if (!spans(join, x, y) || Scopes.mentioned(join.getRight()).contains(x))
            return join;
        return (OpLeftJoin) join.copy(join.getLeft(), join.getRight() instanceof OpBGP bgp ? merged(bgp, x, y) : copied(join.getRight(), y, x));
    }

    /** Whether the left side gives x, and only the right side gives y. */
    private static boolean spans(Op2 join, Var x, Var y) {
        return Scopes.certain(join.getLeft()).contains(x) && Scopes.certain(join.getRight()).contains(y)
                && !OpVars.visibleVars(join.getLeft()).contains(y) && !Ops.contains(join.getRight(), Ops::isProcedural);
    }

    private static Op merged(OpBGP bgp, Var kept, Var replaced) {
        return copied(new OpBGP(Substitute.substitute(bgp.getPattern(), BindingFactory.binding(replaced, kept))), kept, replaced);
    }

    private static Op copied(Op op, Var from, Var to) {
        return OpExtend.create(op, to, new ExprVar(from));
    }
}
