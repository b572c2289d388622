package org.probsparql.storage;

import java.util.function.Supplier;
import org.apache.jena.dboe.transaction.txn.TransactionException;

/**
 * A store's files cannot be read, or contradict each other. Jena takes a term that it cannot read
 * for an unbound one, and its filters swallow exceptions. So each thread remembers the latest
 * damage that it met, and its transaction asks for that before it ends.
 */
final class Damage extends RuntimeException {
    private static final ThreadLocal<Damage> LATEST = new ThreadLocal<>();

    private Damage(String what, Throwable cause) {
        super(what, cause);
    }

    static Damage found(String what, Throwable cause) {
        Damage damage = new Damage(what, cause);
        LATEST.set(damage);
        return damage;
    }

    static Damage latest() {
        return LATEST.get();
    }

    static void restore(Damage earlier) {
        LATEST.set(earlier);
    }

    /** Reads from the files. {@code what} says what a failure of that means. */
    static <T> T watch(String what, Supplier<T> reading) {
        try {
            return reading.get();
        } catch (TransactionException | Damage explained) {
            throw explained;
        } catch (RuntimeException failure) {
            throw found(what, failure);
        }
    }
}
