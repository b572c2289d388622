package org.probsparql.formula;

import java.util.List;
import java.util.Map;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.Expr;

/** One place where a variable gets a value from others: a BIND, an aggregate, or the end of a subquery. */
public final class Assignment {
    final List<Reading> sources;
    final boolean showsDraw;
    /** Holds the {@link Definition} in the rows that went through here. Null if no formula can see through. */
    final Var hidden;
    final Steps steps;
    boolean isSeenThrough;

    private Assignment(List<Reading> sources, boolean showsDraw, Var hidden, Steps steps) {
        this.sources = sources;
        this.showsDraw = showsDraw;
        this.hidden = hidden;
        this.steps = steps;
    }

    /** One whose value is a new input of any formula. */
    public static Assignment opaque(List<Reading> sources, boolean showsDraw) {
        return new Assignment(sources, showsDraw, null, null);
    }

    /** A BIND or an expression of SELECT. */
    public static Assignment of(Expr expr, Map<Var, Reading> scope, Var hidden, boolean showsDraw) {
        List<Reading> sources = Origins.sources(expr, scope);
        return Steps.isTransparent(expr, scope)
                ? new Assignment(sources, showsDraw, hidden, Steps.ofDefinition(expr, scope))
                : opaque(sources, showsDraw);
    }

    boolean isTransparent() {
        return hidden != null;
    }

    /** Whether some formula does see through it. That is known once all of the query has been read. */
    public boolean isSeenThrough() {
        return isSeenThrough;
    }

    public Var hidden() {
        return hidden;
    }
}
