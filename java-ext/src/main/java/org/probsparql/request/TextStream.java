package org.probsparql.request;

import java.io.EOFException;
import java.io.IOException;
import java.io.Reader;
import org.apache.jena.sparql.lang.arq.javacc.SimpleCharStream;
import org.probsparql.Cancellation;

/**
 * A request's text, for Jena's lexer to read in place. Jena's own stream copies each token to a
 * buffer that grows in fixed steps, which takes a minute for a literal of 10 MB.
 */
final class TextStream extends SimpleCharStream {
    private final String text;
    private final Cancellation cancellation;
    private int begin, end = -1; // the token's first and last characters
    private int located = -1; // the character that line and column stand for

    TextStream(String text, Cancellation cancellation) {
        super(Reader.nullReader(), 1, 1, 0);
        this.text = text;
        this.cancellation = cancellation;
    }

    /** The end of the text counts as a token on its last character. */
    @Override
    public char BeginToken() throws IOException {
        cancellation.check();
        begin = Math.min(end + 1, text.length() - 1);
        return readChar();
    }

    @Override
    public char readChar() throws IOException {
        if (end + 1 == text.length())
            throw new EOFException();
        return text.charAt(++end);
    }

    @Override
    public void backup(int amount) {
        end -= amount;
    }

    @Override
    public String GetImage() {
        return text.substring(begin, end + 1);
    }

    @Override
    public char[] GetSuffix(int length) {
        return text.substring(end + 1 - length, end + 1).toCharArray();
    }

    @Override
    public int getBeginLine() {
        return locate(begin).line;
    }

    @Override
    public int getBeginColumn() {
        return locate(begin).column;
    }

    @Override
    public int getEndLine() {
        return locate(end).line;
    }

    @Override
    public int getEndColumn() {
        return locate(end).column;
    }

    /** The lexer asks for places in order, but for its report of an error. */
    private TextStream locate(int index) {
        if (index < located) {
            located = -1;
            line = 1;
            column = 0;
        }
        while (located < index) {
            char previous = located < 0 ? ' ' : text.charAt(located);
            char next = text.charAt(++located);
            boolean breaks = previous == '\n' || previous == '\r' && next != '\n';
            line += breaks ? 1 : 0;
            column = breaks ? 1 : column + 1;
        }
        return this;
    }
}
