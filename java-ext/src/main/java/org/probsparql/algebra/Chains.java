package org.probsparql.algebra;

import java.util.ArrayList;
import java.util.List;
import java.util.function.Function;
import org.apache.jena.sparql.algebra.Op;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprFunction;
import org.apache.jena.sparql.path.P_Path1;
import org.apache.jena.sparql.path.P_Path2;
import org.apache.jena.sparql.path.Path;
import org.probsparql.Fault;

/** Refuses overlong chains. The stack is no sure limit, since code needs less of it once it is compiled. */
final class Chains {
    private static final int TOO_LONG = 100_000;
    /** Planning a longer path takes minutes. */
    private static final int TOO_LONG_A_PATH = 50_000;

    private Chains() {}

    static void check(Op op) {
        check(List.of(op), TOO_LONG, each -> {
            check(Ops.expressions(each), TOO_LONG, Chains::arguments);
            return Ops.children(each);
        });
    }

    static void check(Path path) {
        check(List.of(path), TOO_LONG_A_PATH, Chains::parts);
    }

    private static <T> void check(List<T> level, int limit, Function<T, List<T>> children) {
        for (int depth = 1; !level.isEmpty(); depth++) {
            if (depth == limit)
                throw new Fault(Fault.Kind.QUERY, "a chain is too long: it has " + limit + " links or more");
            List<T> next = new ArrayList<>();
            for (T each : level)
                next.addAll(children.apply(each));
            level = next;
        }
    }

    private static List<Expr> arguments(Expr expr) {
        return expr instanceof ExprFunction function ? function.getArgs() : List.of();
    }

    private static List<Path> parts(Path path) {
        return switch (path) {
            case P_Path1 unary -> List.of(unary.getSubPath());
            case P_Path2 binary -> List.of(binary.getLeft(), binary.getRight());
            default -> List.of();
        };
    }
}
