package org.probsparql.expr;

import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.jena.sparql.ARQConstants;
import org.apache.jena.sparql.expr.E_Regex;
import org.apache.jena.sparql.expr.E_StrReplace;
import org.apache.jena.sparql.expr.Expr;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.ExprFunctionN;
import org.apache.jena.sparql.expr.ExprList;
import org.apache.jena.sparql.expr.NodeValue;
import org.apache.jena.sparql.expr.RegexEngine;
import org.apache.jena.sparql.expr.nodevalue.NodeValueOps;
import org.apache.jena.sparql.expr.nodevalue.XSDFuncOp;
import org.probsparql.Cancellation;

/** REGEX and REPLACE. One match can backtrack for years, so these poll the cancel signal as they read. */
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
        boolean replaces = function instanceof E_StrReplace || isNamed(function, "replace", "replace");
        boolean matches = function instanceof E_Regex || isNamed(function, "matches", "regex");
        int flags = arguments.size() - required(replaces);
        return (replaces || matches) && (flags == 0 || flags == 1)
                ? Optional.of(new Regex(replaces, arguments, cancellation))
                : Optional.empty();
    }

    private static boolean isNamed(ExprFunctionN function, String inXPath, String inSparql) {
        String iri = function.getFunctionIRI();
        return iri != null && (iri.equals(ARQConstants.fnPrefix + inXPath) || iri.equals(ARQConstants.fnSparql + inSparql));
    }

    private static int required(boolean replaces) {
        return replaces ? 3 : 2;
    }

    @Override
    public NodeValue eval(List<NodeValue> arguments) {
        NodeValue text = arguments.getFirst();
        Pattern pattern = compile(arguments);
        Matcher matcher = pattern.matcher(new Polling(string(text), cancellation));
        if (!replaces)
            return NodeValue.booleanReturn(matcher.find());
        // Jena's function takes only a String. It gets one on which every match is known to end.
        while (matcher.find())
            cancellation.check();
        try {
            return XSDFuncOp.strReplace(text, pattern, arguments.get(2));
        } catch (IllegalArgumentException strayDollarOrBackslash) {
            throw new ExprEvalException("REPLACE: " + strayDollarOrBackslash.getMessage());
        }
    }

    private Pattern compile(List<NodeValue> arguments) {
        String source = setting(arguments.get(1));
        String flags = arguments.size() > required(replaces) ? setting(arguments.getLast()) : null;
        if (latest == null || !latest.source.equals(source) || !Objects.equals(latest.flags, flags))
            latest = new Compiled(source, flags, RegexEngine.makePattern(funcSymbol.getSymbol(), source, flags));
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

    private record Compiled(String source, String flags, Pattern pattern) {}

    private record Polling(String text, Cancellation cancellation) implements CharSequence {
        @Override
        public char charAt(int index) {
            cancellation.check();
            return text.charAt(index);
        }

        @Override
        public int length() {
            return text.length();
        }

        @Override
        public CharSequence subSequence(int start, int end) {
            return text.subSequence(start, end);
        }

        @Override
        public String toString() {
            return text;
        }
    }
}
