package org.probsparql.expr;

import java.util.List;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.function.FunctionEnv;

/** An expression that is quick only on many rows at once. */
public interface Batched {
    /** Its value in each row, or null for an error. */
    NodeValue[] evaluate(List<Binding> rows, FunctionEnv env);
}
