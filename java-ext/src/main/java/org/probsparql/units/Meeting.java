package org.probsparql.units;

import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.apache.jena.sparql.expr.E_Coalesce;
import org.apache.jena.sparql.expr.E_If;
import org.apache.jena.sparql.expr.E_LogicalAnd;
import org.apache.jena.sparql.expr.E_LogicalNot;
import org.apache.jena.sparql.expr.E_LogicalOr;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.probsparql.formula.Definition;
import org.probsparql.formula.Formula;
import org.probsparql.formula.Survey;

/** A place where two or more operands should have one unit. It counts only in rows that pass the guards: IF, && and ||. */
record Meeting(String operator, List<Expr> operands, List<Expr> guards) {
    static List<Meeting> in(List<Expr> expressions, Sources sources) {
        List<Meeting> found = new ArrayList<>();
        expressions.forEach(expr -> collect(expr, null, List.of(), sources, found));
        return found;
    }

    /** {@code formula} names the function that takes this expression's variables as draws, if any does. */
    private static void collect(Expr expr, String formula, List<Expr> guards, Sources sources, List<Meeting> found) {
        if (!(expr instanceof ExprFunction function) || expr instanceof Definition)
            return;
        String inner = expr instanceof Formula own ? own.name() : formula != null && Survey.opens(expr) ? formula : null;
        List<Expr> operands = Operators.meeting(function, inner != null).stream().filter(sources::mayHaveUnit).toList();
        if (operands.size() > 1)
            found.add(new Meeting(inner != null ? inner : Operators.name(function), operands, guards));
        for (int i = 0; i < function.numArgs(); i++) {
            Expr guard = guard(function, i);
            boolean isPlain = guard != null && (inner == null || guard.getVarsMentioned().stream().noneMatch(sources::mayHaveUnit));
            collect(function.getArg(i + 1), inner, isPlain ? Stream.concat(guards.stream(), Stream.of(guard)).toList() : guards, sources, found);
        }
    }

    /** What holds in the rows where this operand matters, or null. */
    private static Expr guard(ExprFunction function, int operand) {
        return switch (function) {
            case E_If choice when operand > 0 -> operand == 1 ? choice.getArg1() : new E_LogicalNot(choice.getArg1());
            case E_LogicalAnd and -> and.getArg(2 - operand);
            case E_LogicalOr or -> new E_Coalesce(ExprList.create(new E_LogicalNot(or.getArg(2 - operand)), NodeValue.TRUE));
            default -> null;
        };
    }
}
