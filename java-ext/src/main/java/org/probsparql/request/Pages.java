package org.probsparql.request;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import org.apache.jena.graph.Node;
import org.probsparql.bridge.Frame;
import org.probsparql.bridge.Terms;
import org.probsparql.bridge.Value;

/** A whole answer as terms, which need no transaction. Their text crosses a page at a time, when it is read. */
public final class Pages {
    private static final int PAGE_ROWS = 4096;

    private final List<List<Node[]>> pages = new ArrayList<>();
    private long rows;

    Pages(Iterator<Node[]> answer) {
        answer.forEachRemaining(row -> {
            if (rows++ % PAGE_ROWS == 0)
                pages.add(new ArrayList<>());
            pages.getLast().add(row);
        });
    }

    public long rows() {
        return rows;
    }

    /** A frame of terms, with one column for each variable. */
    public byte[] frame(int number, int width) {
        List<Node[]> page = pages.get(number);
        List<Value[]> columns = new ArrayList<>();
        for (int column = 0; column < width; column++) {
            Value[] terms = new Value[page.size()];
            for (int row = 0; row < terms.length; row++)
                terms[row] = page.get(row)[column] == null ? null : Terms.of(page.get(row)[column]);
            columns.add(terms);
        }
        return new Frame(columns).bytes();
    }
}
