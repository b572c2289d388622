package org.probsparql.algebra;

import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.TransformCopy;
import org.apache.jena.sparql.algebra.Transformer;
import org.apache.jena.sparql.algebra.op.Op2;
import org.apache.jena.sparql.algebra.op.OpFilter;
import org.apache.jena.sparql.algebra.op.OpJoin;
import org.apache.jena.sparql.algebra.op.OpLeftJoin;
import org.apache.jena.sparql.algebra.optimize.TransformJoinStrategy;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunctionOp;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.ExprTransformCopy;
import org.probsparql.expr.Columns;

/**
 * Jena's choice between feeding the left rows into the right side and hashing the right side, except
 * where feeding would undo a divergence join, shrink batches to one row, or change a spelling.
 */
final class JoinStrategy {
    private final TransformJoinStrategy standard = new TransformJoinStrategy();
    private final Carriers carriers;

    JoinStrategy(Carriers carriers) {
        this.carriers = carriers;
    }

    Op apply(Op op) {
        // EXISTS runs once for each row whatever we choose, and must see that row on both sides.
        return choose(Transformer.transformSkipService(new TransformCopy(), new ExprTransformCopy() {
            @Override
            public Expr transform(ExprFunctionOp exists, ExprList operands, Op pattern) {
                return exists.copy(operands, Transformer.transformSkipService(standard, pattern));
            }
        }, op));
    }

    private Op choose(Op op) {
        if (op instanceof OpFilter filter && isDivJoin(filter))
            return filter.copy(Ops.mapChildren(filter.getSubOp(), this::choose));
        Op chosen = Ops.mapChildren(op, this::choose);
        if (op instanceof OpJoin join && !mustHash(join))
            return standard.transform(join, ((Op2) chosen).getLeft(), ((Op2) chosen).getRight());
        if (op instanceof OpLeftJoin join && !mustHash(join) && !isDivJoin(join))
            return standard.transform(join, ((Op2) chosen).getLeft(), ((Op2) chosen).getRight());
        return chosen;
    }

    private static boolean isDivJoin(Op op) {
        return OpDivJoin.of(op).map(OpDivJoin::join).filter(join -> !needsInput(join)).isPresent();
    }

    private boolean mustHash(Op2 join) {
        Op right = join.getRight();
        boolean isBatched = Ops.isBatched(right) || Ops.expressions(join).stream().anyMatch(Columns::isBatched);
        return (isBatched || carriers.meet(join.getLeft(), right)) && !Ops.streams(right) && !needsInput(join);
    }

    private static boolean needsInput(Op2 join) {
        return Ops.needsInput(join.getLeft(), join.getRight());
    }
}
