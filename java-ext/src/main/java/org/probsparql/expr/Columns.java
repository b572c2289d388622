package org.probsparql.expr;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import java.util.function.Function;
import java.util.function.IntPredicate;
import org.apache.jena.sparql.engine.binding.Binding;
import org.apache.jena.sparql.expr.E_Coalesce;
import org.apache.jena.sparql.expr.E_If;
import org.apache.jena.sparql.expr.E_LogicalAnd;
import org.apache.jena.sparql.expr.E_LogicalOr;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprFunction0;
import org.apache.jena.sparql.expr.ExprFunction1;
import org.apache.jena.sparql.expr.ExprFunction2;
import org.apache.jena.sparql.expr.ExprFunction3;
import org.apache.jena.sparql.expr.ExprFunction;
import org.apache.jena.sparql.expr.ExprFunctionN;
import org.apache.jena.sparql.expr.ExprLib;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.nodevalue.XSDFuncOp;
import org.apache.jena.sparql.function.FunctionEnv;

/**
 * Evaluates any expression on a batch of rows. A result of null is an expression error. An operand
 * of IF, COALESCE, {@code &&} or {@code ||} is evaluated only in the rows that reach it, so a guard
 * against bad data also keeps its warning away.
 */
public final class Columns {
    private Columns() {}

    /** Whether any part of this expression crosses the bridge. */
    public static boolean isBatched(Expr expr) {
        return expr instanceof Batched
                || expr instanceof ExprFunction function && function.getArgs().stream().anyMatch(Columns::isBatched);
    }

    public static List<Expr> cheapFirst(List<Expr> conditions) {
        return conditions.stream().sorted(Comparator.comparing(Columns::isBatched)).toList();
    }

    public static NodeValue[] evaluate(Expr expr, List<Binding> rows, FunctionEnv env) {
        if (expr instanceof Batched batched)
            return batched.evaluate(rows, env);
        if (isBatched(expr))
            return apply(expr.getFunction(), evaluateOperands(expr.getFunction(), rows, env), rows, env);
        return rowByRow(expr, new Cursor(), rows, env);
    }

    /** One of Jena's functions, on operands that have been evaluated. */
    public static NodeValue[] apply(ExprFunction function, List<NodeValue[]> operands, List<Binding> rows, FunctionEnv env) {
        Cursor cursor = new Cursor();
        ExprList cells = new ExprList();
        for (Expr operand : function.getArgs())
            cells.add(operand.isConstant() ? operand : new Cell(operands.get(cells.size()), cursor));
        return rowByRow(copy(function, cells), cursor, rows, env);
    }

    private static NodeValue[] rowByRow(Expr expr, Cursor cursor, List<Binding> rows, FunctionEnv env) {
        NodeValue[] values = new NodeValue[rows.size()];
        for (cursor.row = 0; cursor.row < values.length; cursor.row++)
            values[cursor.row] = ExprLib.evalOrNull(expr, rows.get(cursor.row), env);
        return values;
    }

    /** The rows that satisfy every condition. Each condition sees only the survivors of the last. */
    public static <R> List<R> filter(List<Expr> conditions, List<R> rows, Function<R, Binding> binding, FunctionEnv env) {
        for (Expr condition : conditions) {
            NodeValue[] values = evaluate(condition, rows.stream().map(binding).toList(), env);
            rows = select(rows, where(values.length, row -> is(true, values[row])));
        }
        return rows;
    }

    private static List<NodeValue[]> evaluateOperands(ExprFunction function, List<Binding> rows, FunctionEnv env) {
        List<NodeValue[]> columns = new ArrayList<>();
        for (Expr operand : function.getArgs()) {
            int[] reached = where(rows.size(), reaches(function, columns));
            NodeValue[] column = new NodeValue[rows.size()];
            scatter(evaluate(operand, select(rows, reached), env), reached, column);
            columns.add(column);
        }
        return columns;
    }

    /** The function on other operands. */
    public static Expr copy(ExprFunction function, ExprList operands) {
        return switch (function) {
            case ExprFunction1 unary -> unary.copy(operands.get(0));
            case ExprFunction2 binary -> binary.copy(operands.get(0), operands.get(1));
            case ExprFunction3 ternary -> ternary.copy(operands.get(0), operands.get(1), operands.get(2));
            default -> ((ExprFunctionN) function).copy(operands);
        };
    }

    /** The rows in which a function needs its next operand, given those before. */
    private static IntPredicate reaches(ExprFunction function, List<NodeValue[]> before) {
        if (before.isEmpty())
            return row -> true;
        NodeValue[] first = before.getFirst();
        return switch (function) {
            case E_If conditional -> row -> is(before.size() == 1, first[row]);
            case E_LogicalAnd and -> row -> !is(false, first[row]);
            case E_LogicalOr or -> row -> !is(true, first[row]);
            case E_Coalesce coalesce -> row -> before.stream().allMatch(column -> column[row] == null);
            default -> row -> true;
        };
    }

    /** Whether a value has this effective boolean value. An error has neither. */
    public static boolean is(boolean truth, NodeValue value) {
        try {
            return value != null && XSDFuncOp.effectiveBooleanValue(value) == truth;
        } catch (ExprEvalException noBooleanValue) {
            return false;
        }
    }

    public static int[] where(int size, IntPredicate holds) {
        int[] rows = new int[size];
        int count = 0;
        for (int row = 0; row < size; row++)
            if (holds.test(row))
                rows[count++] = row;
        return count == size ? rows : Arrays.copyOf(rows, count);
    }

    public static <T> List<T> select(List<T> all, int[] rows) {
        if (rows.length == all.size())
            return all;
        List<T> chosen = new ArrayList<>(rows.length);
        for (int row : rows)
            chosen.add(all.get(row));
        return chosen;
    }

    static <T> void scatter(T[] values, int[] rows, T[] into) {
        for (int i = 0; i < rows.length; i++)
            into[rows[i]] = values[i];
    }

    private static final class Cursor {
        int row;
    }

    private static final class Cell extends ExprFunction0 {
        private static final ExprEvalException ERROR = new ExprEvalException("an operand is in error");

        private final NodeValue[] column;
        private final Cursor cursor;

        Cell(NodeValue[] column, Cursor cursor) {
            super("cell");
            this.column = column;
            this.cursor = cursor;
        }

        @Override
        public NodeValue eval(FunctionEnv env) {
            if (column[cursor.row] == null)
                throw ERROR;
            return column[cursor.row];
        }

        @Override
        public Expr copy() {
            return this;
        }
    }
}
