/* What each filter type says that it can do, and the lists of types that messages are made from. */
#include "support.h"

#include "base/bits.h"
#include "filter/types.h"

START_TEST(lists_name_the_types_with_a_capability)
{
    static const struct {
        unsigned capabilities;
        const char *conjunction, *expected;
    } cases[] = {
        {KF_ANY_TYPE, "or", "bloom, classic, quotient, cuckoo, static or exact"},
        {KF_CAN_COUNT, "and", "bloom, quotient and exact"},
        {KF_CAN_ADD, "and", "bloom, classic, quotient, cuckoo and exact"},
        {KF_CAN_MERGE, "and", "bloom, classic, quotient, cuckoo and exact"},
        {KF_CAN_REMOVE, "and", "quotient, cuckoo, exact and bloom with " KF_SETTING("counts")},
        {KF_CAN_HOLD_BYTE_KEYS, "and", "bloom, classic, quotient and cuckoo"},
        {KF_CAN_HOLD_BYTE_KEYS | KF_CAN_REMOVE, "and",
         "quotient, cuckoo and bloom with " KF_SETTING("counts")},
        {KF_CAN_HOLD_BYTE_KEYS | KF_CAN_COUNT, "or", "bloom or quotient"},
        {KF_CAN_LIST, "and", "exact"},
        {KF_CAN_GROW, "and", "exact"},
        {KF_IS_EXACT, "and", "exact"},
        {KF_IS_EXACT | KF_CAN_HOLD_BYTE_KEYS, "and", ""},
    };
    for (size_t i = 0; i < KF_COUNT_OF(cases); i++) {
        kf_type_names list = kf_types_that_can(cases[i].capabilities, cases[i].conjunction);
        ck_assert_str_eq(list.text, cases[i].expected);
    }
}
END_TEST

START_TEST(counts_can_add_a_capability)
{
    ck_assert(!kf_type_can(KMERFILT_BLOOM, false, KF_CAN_REMOVE));
    ck_assert(kf_type_can(KMERFILT_BLOOM, true, KF_CAN_REMOVE));
}
END_TEST

START_TEST(counts_take_no_capability_away)
{
    for (kmerfilt_type type = 0; type < KF_TYPES; type++)
        for (unsigned capability = 1; capability != 0; capability <<= 1)
            if (kf_type_can(type, false, KF_CAN_COUNT | capability))
                ck_assert(kf_type_can(type, true, capability));
}
END_TEST

START_TEST(a_type_that_keeps_no_counts_can_do_nothing_with_them)
{
    ck_assert(kf_type_can(KMERFILT_CUCKOO, false, KF_CAN_ADD));
    ck_assert(!kf_type_can(KMERFILT_CUCKOO, true, KF_CAN_ADD));
    ck_assert(!kf_type_can(KMERFILT_CUCKOO, true, KF_ANY_TYPE));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, lists_name_the_types_with_a_capability);
    tcase_add_test(tests, counts_can_add_a_capability);
    tcase_add_test(tests, counts_take_no_capability_away);
    tcase_add_test(tests, a_type_that_keeps_no_counts_can_do_nothing_with_them);
}
