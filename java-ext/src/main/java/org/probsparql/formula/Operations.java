package org.probsparql.formula;

import java.util.Locale;
import java.util.Map;
import java.util.Set;
import org.apache.jena.sparql.expr.E_Coalesce;
import org.apache.jena.sparql.expr.E_Function;
import org.apache.jena.sparql.expr.E_If;
import org.apache.jena.sparql.expr.E_NumAbs;
import org.apache.jena.sparql.expr.E_OneOf;
import org.apache.jena.sparql.expr.E_OneOfBase;
import org.apache.jena.sparql.expr.E_UnaryMinus;
import org.apache.jena.sparql.expr.E_UnaryPlus;
import org.apache.jena.sparql.expr.ExprFunction;
import org.probsparql.Vocabulary;
import org.probsparql.bridge.Kernels.Role;
import org.probsparql.expr.Call;

/** The operations that a formula can apply to a draw, by the names that {@code functions/lowering.py} knows. */
final class Operations {
    private static final Set<String> OPERATORS = Set.of("+", "-", "*", "/", "<", "<=", ">", ">=", "&&", "||", "!");
    private static final Set<String> UNARY = Set.of("sqrt", "exp", "exp10", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan");
    private static final Set<String> BINARY = Set.of("pow", "atan2");
    private static final Set<String> TOTAL = Set.of("+", "-", "*", "negate", "abs", "exp", "sin", "cos", "atan", "prob:least", "prob:greatest");
    private static final Map<String, String> NAMESPACES = Map.of(Vocabulary.MATH, "math:", "http://www.w3.org/2001/XMLSchema#", "xsd:");

    private Operations() {}

    /** Null for a function that takes only plain values. */
    static String nameOf(ExprFunction function) {
        return switch (function) {
            case E_UnaryMinus minus -> "negate";
            case E_UnaryPlus plus -> "keep";
            case E_NumAbs abs -> "abs";
            case E_If choice -> "if";
            case Call call -> call.role() == Role.OPERATION || call.role() == Role.TRANSFORM ? "prob:" + call.name() : null;
            case E_Function call -> math(call);
            default -> function.getOpName() != null && OPERATORS.contains(function.getOpName()) ? function.getOpName() : null;
        };
    }

    /** Whether it takes any numbers. */
    static boolean isTotal(String operation) {
        return TOTAL.contains(operation);
    }

    /** Whether it can give neither a condition nor a vector. */
    static boolean givesNumber(String operation) {
        return operation != null && (isTotal(operation) || operation.equals("/") || UNARY.contains(operation) || BINARY.contains(operation));
    }

    private static String math(E_Function call) {
        if (!call.getFunctionIRI().startsWith(Vocabulary.MATH))
            return null;
        String name = call.getFunctionIRI().substring(Vocabulary.MATH.length());
        return call.numArgs() == 1 && UNARY.contains(name) || call.numArgs() == 2 && BINARY.contains(name) ? name : null;
    }

    /** As a query writes it. */
    static String written(ExprFunction function) {
        if (function instanceof Call call)
            return "prob:" + call.name();
        if (function instanceof E_OneOfBase)
            return function instanceof E_OneOf ? "IN" : "NOT IN";
        if (!(function instanceof E_Function call))
            return function.getOpName() != null ? function.getOpName() : function.getFunctionSymbol().getSymbol().toUpperCase(Locale.ROOT);
        String iri = call.getFunctionIRI();
        return NAMESPACES.keySet().stream().filter(iri::startsWith).findAny()
                .map(namespace -> NAMESPACES.get(namespace) + iri.substring(namespace.length())).orElse("<" + iri + ">");
    }

    /** Why this function cannot be given a draw. */
    static String refusal(ExprFunction function) {
        String name = written(function);
        if (function instanceof Call)
            return "a formula can give " + name + " a draw only as its first argument";
        String local = name.replaceFirst("^math:", "");
        if (UNARY.contains(local) || BINARY.contains(local))
            return name + " takes " + (UNARY.contains(local) ? "1 argument" : "2 arguments") + ", not " + function.numArgs();
        String advice = function instanceof E_Coalesce ? "write IF(BOUND(?x), ?x, ...)"
                : name.endsWith("=") || function instanceof E_OneOfBase ? "compare with <, <=, > or >="
                : "it holds arithmetic, comparisons, ABS, IF, the math: functions, prob:least and prob:greatest";
        return "a formula cannot apply " + name + " to a draw: " + advice;
    }
}
