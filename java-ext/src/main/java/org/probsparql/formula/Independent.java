package org.probsparql.formula;

import java.util.List;
import java.util.Map;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.function.FunctionEnv;
import org.probsparql.bridge.Bridge;
import org.probsparql.bridge.Kernels;
import org.probsparql.bridge.Value;
import org.probsparql.expr.Call;
import org.probsparql.expr.Columns;

/** A call such as convolve, which takes two operands as independent even if they come from one variable. */
public final class Independent extends Call {
    private static final String REASON = "both operands come from %s, but count as independent: "
            + "in prob:propagate and prob:probability, one variable is one draw";

    private final Origins origins;

    private Independent(Kernels.Signature signature, ExprList arguments, Origins origins) {
        super(signature, arguments);
        this.origins = origins;
    }

    public static Call of(Call call, Map<Var, Reading> scope) {
        Origins origins = new Origins(call.getArgs().stream().limit(2).map(operand -> Origins.sources(operand, scope)).toList());
        return new Independent(call.signature(), new ExprList(call.getArgs()), origins);
    }

    @Override
    protected List<Value[]> results(List<Binding> rows, FunctionEnv env, boolean withLiterals) {
        List<Value[]> results = super.results(rows, env, withLiterals);
        int[] answered = Columns.where(rows.size(), row -> results.getFirst()[row] != null);
        origins.notice(name(), REASON, Columns.select(rows, answered), Bridge.of(env));
        return results;
    }

    @Override
    public Expr copy(ExprList arguments) {
        return new Independent(signature(), arguments, origins);
    }
}
