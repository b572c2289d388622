package org.probsparql.bridge;

import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.jena.graph.Node;
import org.apache.jena.riot.out.NodeFmtLib;
import org.apache.jena.sparql.core.Var;
import org.apache.jena.sparql.engine.Rename;
import org.apache.jena.sparql.engine.binding.Binding;

/** The expression errors or the notices of one request, counted by function and reason. */
public final class Warnings {
    private static final int MOST_REASONS = 100, TERM_WIDTH = 120, EXAMPLE_WIDTH = 500;

    /** A mutable tally, which Python reads at the end. */
    public static final class Warning {
        public final String function, reason, example;
        public long count;

        Warning(String function, String reason, String example) {
            this.function = function;
            this.reason = reason;
            this.example = example;
        }
    }

    private final Map<List<String>, Warning> warnings = new LinkedHashMap<>();

    Warning add(String function, String reason, long count, Supplier<String> example) {
        // Reasons quote values, so bad data can have as many reasons as rows.
        boolean isFull = warnings.size() >= MOST_REASONS && !warnings.containsKey(List.of(function, reason));
        String listed = isFull ? "further reasons, too many to list" : reason;
        Warning warning = warnings.computeIfAbsent(
                List.of(function, listed), key -> new Warning(function, listed, example.get()));
        warning.count += count;
        return warning;
    }

    Warning[] all() {
        return warnings.values().toArray(Warning[]::new);
    }

    /** A row in one line, its IRIs first, since they lead to the bad data. */
    static String describe(Binding row) {
        Stream<Var> vars = row.varsMentioned().stream()
                .filter(var -> Var.isNamedVar(Rename.reverseVarRename(var)))
                .sorted(Comparator.comparing((Var var) -> row.get(var).isLiteral()).thenComparing(Var::getVarName));
        String text = vars.map(var -> Rename.reverseVarRename(var) + " = " + show(row.get(var)))
                .collect(Collectors.joining(", "));
        return abbreviate(text, EXAMPLE_WIDTH);
    }

    /** A term, short enough for a message. */
    public static String show(Node node) {
        if (!node.isLiteral())
            return abbreviate(NodeFmtLib.strNT(node), TERM_WIDTH);
        return "'" + abbreviate(node.getLiteralLexicalForm(), TERM_WIDTH).replaceAll("[\\s\\p{Cc}]+", " ") + "'";
    }

    private static String abbreviate(String text, int width) {
        return text.length() <= width ? text : text.substring(0, text.offsetByCodePoints(0, width / 2)) + "...";
    }
}
