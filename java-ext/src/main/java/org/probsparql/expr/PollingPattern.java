package org.probsparql.expr;

import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.jena.sparql.expr.ExprEvalException;
import org.apache.jena.sparql.expr.RegexEngine;
import org.probsparql.Cancellation;

/**
 * A regular expression that can be cancelled. Java's matcher cannot be interrupted, so the text
 * polls whenever it is touched. A pattern can also backtrack over parts that match nothing. Those
 * get an empty lookahead, which always holds and, under transparent bounds, asks the text its length.
 */
record PollingPattern(Pattern pattern) {
    private static final String POLL = "(?=)";
    /** Java prepares a pattern that begins with a literal in time quadratic in its length. */
    private static final int LONG = 1000;
    private static final Pattern TOKEN = Pattern.compile("""
            (?sx) \\\\Q .*? (?: \\\\E | \\z ) | \\\\[pPxN]\\{ [^}]*+ } | \\\\c.
            | (?<empty> [\\^$] | \\\\b\\{g} | \\\\[AbBGzZ] )
            | (?<before> \\(\\? [a-zA-Z-]*+ \\) | [()] | \\\\[1-9k] )
            | (?<open> \\[ \\^?+ ]?+ )
            | (?<repeat> [*+?] | \\{ [^}]*+ } )
            | \\\\?+ .
            """);
    private static final Pattern SPACED = Pattern.compile("\\(\\?[a-zA-Z]*x");

    static PollingPattern compile(String function, String source, String flags) {
        if (flags == null || !flags.contains("q")) {
            boolean hasComments = flags != null && flags.contains("x") || SPACED.matcher(source).find();
            try {
                return new PollingPattern(RegexEngine.makePattern(function, instrument(source, hasComments), flags));
            } catch (ExprEvalException malformed) {
                // The error below quotes the pattern as it was written.
            }
        }
        return new PollingPattern(RegexEngine.makePattern(function, source, flags));
    }

    private static String instrument(String source, boolean hasComments) {
        StringBuilder out = new StringBuilder(source.length() > LONG && Character.isLetterOrDigit(source.charAt(0)) ? POLL : "");
        int classes = 0;
        boolean afterRepeat = false, inComment = false;
        for (Matcher token = TOKEN.matcher(source); token.find(); ) {
            String text = token.group();
            inComment = inComment ? !text.equals("\n") : hasComments && text.equals("#");
            if (!inComment)
                classes += token.group("open") != null ? 1 : classes > 0 && text.equals("]") ? -1 : 0;
            if (inComment || classes > 0 || token.start() == 0 && text.equals("^")) // which spares Java a search
                out.append(text);
            else if (token.group("empty") != null)
                out.append("(?:").append(POLL).append(text).append(')');
            else // a count that follows another repeats the empty string
                out.append(token.group("before") != null || afterRepeat && text.startsWith("{") ? POLL : "").append(text);
            afterRepeat = token.group("repeat") != null;
        }
        return out.toString();
    }

    Matcher matcher(String text, Cancellation cancellation) {
        return pattern.matcher(new Text(text, cancellation)).useTransparentBounds(true);
    }

    private record Text(String text, Cancellation cancellation) implements CharSequence {
        @Override
        public char charAt(int index) {
            cancellation.check();
            return text.charAt(index);
        }

        @Override
        public int length() {
            cancellation.check();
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
