package org.probsparql.algebra;

import java.util.Iterator;
import java.util.Objects;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.engine.binding.BindingFactory;
import org.apache.jena.sparql.expr.E_Function;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.function.FunctionEnv;
import org.apache.jena.sparql.function.FunctionFactory;
import org.apache.jena.sparql.function.FunctionRegistry;
import org.apache.jena.sparql.util.Context;

/** Serves a prob: function whose name is known only as the query runs, as in {@code CALL(?f, ?d)}. It goes row by row. */
final class LateCalls extends FunctionRegistry {
    private final FunctionRegistry others;
    private final Calls calls;

    private LateCalls(FunctionRegistry others, Calls calls) {
        this.others = others;
        this.calls = calls;
    }

    static void install(Context context, Calls calls) {
        FunctionRegistry.set(context, new LateCalls(Objects.requireNonNullElse(FunctionRegistry.get(context), FunctionRegistry.get()), calls));
    }

    @Override
    public FunctionFactory getFunctionFactory(String iri) {
        return Calls.isOurs(iri) ? name -> new Late() : others.getFunctionFactory(iri);
    }

    @Override
    public boolean isRegistered(String iri) {
        return Calls.isOurs(iri) || others.isRegistered(iri);
    }

    @Override
    public Iterator<String> keys() {
        return others.keys();
    }

    private final class Late implements org.apache.jena.sparql.function.Function {
        private Expr call;

        @Override
        public void build(String iri, ExprList arguments, Context context) {
            call = null;
        }

        @Override
        public NodeValue exec(Binding row, ExprList arguments, String iri, FunctionEnv env) {
            if (call == null || !call.getFunction().getArgs().equals(arguments.getList())) {
                if (!calls.accepts(iri, arguments.size()))
                    throw new ExprEvalException("no such function: " + iri);
                call = calls.transform(new E_Function(iri, arguments), arguments);
            }
            return call.eval(row == null ? BindingFactory.empty() : row, env);
        }
    }
}
