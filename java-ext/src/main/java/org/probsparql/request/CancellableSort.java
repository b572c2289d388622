package org.probsparql.request;

import java.util.ArrayList;
import java.util.List;
import org.apache.jena.query.SortCondition;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.algebra.TransformCopy;
import org.apache.jena.sparql.algebra.op.OpOrder;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction1;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.Cancellation;

/** Jena does not poll the cancel signal while it sorts, so the first key of each ORDER BY does. */
final class CancellableSort extends TransformCopy {
    private final Cancellation cancellation;

    CancellableSort(Cancellation cancellation) {
        this.cancellation = cancellation;
    }

    @Override
    public Op transform(OpOrder order, Op input) {
        List<SortCondition> keys = new ArrayList<>(order.getConditions());
        keys.set(0, new SortCondition(new Key(keys.getFirst().expression), keys.getFirst().direction));
        return new OpOrder(input, keys);
    }

    private final class Key extends ExprFunction1 {
        Key(Expr key) {
            super(key, "cancellable");
        }

        @Override
        protected NodeValue evalSpecial(Binding row, FunctionEnv env) {
            cancellation.check();
            return expr.eval(row, env);
        }

        @Override
        public NodeValue eval(NodeValue value) {
            return value;
        }

        @Override
        public Expr copy(Expr key) {
            return new Key(key);
        }
    }
}
