package org.probsparql.expr;

import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import org.apache.jena.graph.Node;
import org.apache.jena.graph.NodeFactory;
import org.apache.jena.sparql.ARQConstants;
import org.apache.jena.sparql.expr.E_Regex;
import org.apache.jena.sparql.expr.E_StrReplace;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprFunctionN;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.nodevalue.NodeValueOps;
import org.probsparql.Cancellation;

/** REGEX and REPLACE. One match can backtrack for years, so these poll the cancel signal. */
public final class Regex extends ExprFunctionN {
    private final boolean replaces;
    private final Cancellation cancellation;
    private Compiled latest;

    private Regex(boolean replaces, ExprList arguments, Cancellation cancellation) {
        super(replaces ? "replace" : "regex", arguments);
        this.replaces = replaces;
        this.cancellation = cancellation;
    }

    /** What runs in place of this function, if it is one of the two under any of their names. */
    public static Optional<Expr> of(ExprFunctionN function, ExprList arguments, Cancellation cancellation) {
        String iri = function.getFunctionIRI();
        boolean replaces = function instanceof E_StrReplace || namesReplace(iri);
        return replaces || function instanceof E_Regex || namesMatch(iri) ? of(replaces, arguments, cancellation) : Optional.empty();
    }

    /** Nothing if the number of arguments is wrong. */
    static Optional<Expr> of(boolean replaces, ExprList arguments, Cancellation cancellation) {
        int flags = arguments.size() - required(replaces);
        return flags == 0 || flags == 1 ? Optional.of(new Regex(replaces, arguments, cancellation)) : Optional.empty();
    }

    static boolean namesReplace(String iri) {
        return (ARQConstants.fnPrefix + "replace").equals(iri) || (ARQConstants.fnSparql + "replace").equals(iri);
    }

    static boolean namesMatch(String iri) {
        return (ARQConstants.fnPrefix + "matches").equals(iri) || (ARQConstants.fnSparql + "regex").equals(iri);
    }

    private static int required(boolean replaces) {
        return replaces ? 3 : 2;
    }

    @Override
    public NodeValue eval(List<NodeValue> arguments) {
        NodeValue text = arguments.getFirst();
        Matcher matcher = compile(arguments).matcher(string(text), cancellation);
        if (!replaces)
            return NodeValue.booleanReturn(matcher.find());
        Node old = text.asNode();
        return NodeValue.makeNode(NodeFactory.createLiteral(replace(matcher, string(arguments.get(2))),
                old.getLiteralLanguage(), old.getLiteralBaseDirection(), old.getLiteralDatatype()));
    }

    /** As in Jena, whose function takes only a String, an empty match counts only if it is the first. */
    private static String replace(Matcher matcher, String replacement) {
        StringBuilder replaced = new StringBuilder();
        try {
            for (boolean isFirst = true; matcher.find(); isFirst = false)
                if (isFirst || matcher.end() > matcher.start())
                    matcher.appendReplacement(replaced, replacement);
        } catch (IllegalArgumentException | IndexOutOfBoundsException strayDollarOrBackslash) {
            throw new ExprEvalException("REPLACE: " + strayDollarOrBackslash.getMessage());
        }
        return matcher.appendTail(replaced).toString();
    }

    private PollingPattern compile(List<NodeValue> arguments) {
        String source = setting(arguments.get(1));
        String flags = arguments.size() > required(replaces) ? setting(arguments.getLast()) : null;
        if (latest == null || !latest.source.equals(source) || !Objects.equals(latest.flags, flags))
            latest = new Compiled(source, flags, PollingPattern.compile(funcSymbol.getSymbol(), source, flags));
        return latest.pattern;
    }

    /** As in Jena, only REPLACE lets a pattern or its flags have a language. */
    private String setting(NodeValue value) {
        if (!replaces && !value.isString())
            throw new ExprEvalException("REGEX: not a plain string: " + value);
        return string(value);
    }

    private String string(NodeValue value) {
        return NodeValueOps.checkAndGetStringLiteral(funcSymbol.getSymbol(), value).getLiteralLexicalForm();
    }

    @Override
    public Expr copy(ExprList arguments) {
        return new Regex(replaces, arguments, cancellation);
    }

    private record Compiled(String source, String flags, PollingPattern pattern) {}
}
