package org.probsparql.formula;

import java.util.List;
import java.util.Map;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction;

/** One node of a compiled formula. Whether its value is plain or random is known only for a row. */
final class Step {
    enum Kind {
        /** One for all the places of a variable. */
        VARIABLE,
        /** Ordinary SPARQL as a whole, such as a literal or prob:mean(?x). It gives a constant or a new input. */
        LEAF,
        /** Takes draws and plain values alike. */
        OPERATION,
        /** Takes a draw, and then plain arguments. */
        TRANSFORM,
        /** Takes plain values alone. */
        FUNCTION
    }

    final Kind kind;
    final Expr expr;
    final List<Step> operands;
    /** Its place among a row's cells. */
    final int index;
    final Map<Var, Reading> scope;
    /** Null unless it is an operation or a transform. */
    final String operation;
    /** Null unless it is a variable. */
    final Reading reading;

    Step(Kind kind, Expr expr, List<Step> operands, int index, Map<Var, Reading> scope) {
        this.kind = kind;
        this.expr = expr;
        this.operands = operands;
        this.index = index;
        this.scope = scope;
        this.operation = kind == Kind.OPERATION || kind == Kind.TRANSFORM ? Operations.nameOf(function()) : null;
        this.reading = kind == Kind.VARIABLE ? Origins.reading(expr, scope) : null;
    }

    ExprFunction function() {
        return expr.getFunction();
    }

    /** Whether SPARQL takes this operand's effective boolean value. */
    boolean wantsCondition(int operand) {
        return "if".equals(operation) ? operand == 0 : "&&".equals(operation) || "||".equals(operation) || "!".equals(operation);
    }

    /** Whether its value is computed from this variable, other than by a leaf. */
    boolean reads(Var variable) {
        return kind == Kind.VARIABLE ? reading.variable().equals(variable) : operands.stream().anyMatch(each -> each.reads(variable));
    }
}
